package main

import (
	"os"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"strconv"
	"testing"
)

func fileOfSize(t *testing.T, name string, size int64) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	if err := os.Truncate(path, size); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestExpectedHeap(t *testing.T) {
	plain, packed := fileOfSize(t, "a.qps", 1000), fileOfSize(t, "a.qps.gz", 1000)
	for _, c := range []struct {
		files []string
		want  int
	}{
		{[]string{plain}, 64_000},
		{[]string{plain, packed, plain + ".missing"}, 448_000},
		{[]string{standardStream}, 64 << 20},
		{[]string{fileOfSize(t, "b.qps", 9<<20), plain}, 512 << 20},
	} {
		if got := expectedHeap(c.files); got != c.want {
			t.Errorf("%v: %d bytes, want %d", c.files, got, c.want)
		}
	}
}

// advisedBytes adds up the mappings for which the process has asked for huge pages.
func advisedBytes(t *testing.T) (total int) {
	t.Helper()
	maps, err := os.ReadFile("/proc/self/smaps")
	if _, absent := os.Stat("/sys/kernel/mm/transparent_hugepage"); err != nil || absent != nil {
		t.Skip("the kernel has no huge pages")
	}
	for _, m := range regexp.MustCompile(`(?ms)^Size: +(\d+) kB.*?^VmFlags:(.*?)$`).FindAllSubmatch(maps, -1) {
		if size, _ := strconv.Atoi(string(m[1])); regexp.MustCompile(`\bhg\b`).Match(m[2]) {
			total += size << 10
		}
	}
	return total
}

func TestPrepareHeap(t *testing.T) {
	settings := map[string]string{"GOGC": "50", "GOMEMLIMIT": "1GiB", "GODEBUG": "disablethp=1"}
	for name := range settings {
		t.Setenv(name, "")
	}
	large := []string{fileOfSize(t, "a.qps", 4<<20)}
	for name, value := range settings {
		t.Setenv(name, value)
		if prepareHeap(large) != nil {
			t.Errorf("%s is overruled", name)
		}
		t.Setenv(name, "")
	}
	if prepareHeap([]string{dispatch}) != nil {
		t.Error("the heap is prepared for a small file")
	}

	defer debug.SetGCPercent(debug.SetGCPercent(77))
	if prepareHeap(large) == nil {
		t.Fatal("the heap is not prepared for a large file")
	}
	if percent := debug.SetGCPercent(77); percent != 77 {
		t.Errorf("the collector is left at %d%%, want 77", percent)
	}
	if got := advisedBytes(t); got < 256<<20 {
		t.Errorf("%d bytes are in huge pages, want 256 MiB", got)
	}
}
