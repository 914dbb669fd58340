package textfile

import (
	"bufio"
	"compress/gzip"
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// Replace makes the file at path hold what write writes, compressed if the name
// ends in ".gz". The file is replaced whole, or on any error left as it was. It
// keeps its permissions, and a symbolic link to it stays a link. A device or a
// pipe is written in place.
func Replace(path string, write func(io.Writer) error) error {
	if strings.HasSuffix(path, ".gz") {
		write = compressed(write)
	}
	old, err := os.Stat(path)
	if err == nil && !old.Mode().IsRegular() {
		f, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return errors.Join(writeBuffered(f, write), f.Close())
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	draft := filepath.Join(filepath.Dir(path), "."+rand.Text()+".tmp")
	if err = writeDraft(draft, old, write); err == nil {
		err = os.Rename(draft, path)
	}
	if err != nil {
		_ = os.Remove(draft) // The first error is the one to report.
	}
	var failure *fs.PathError
	if errors.As(err, &failure) && failure.Path == draft {
		failure.Path = path
	}
	return err
}

// writeDraft creates a file with the permissions of old, which may be nil.
func writeDraft(path string, old fs.FileInfo, write func(io.Writer) error) (err error) {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, f.Close()) }()
	if old != nil {
		if err := f.Chmod(old.Mode().Perm()); err != nil {
			return err
		}
	}
	if err := writeBuffered(f, write); err != nil {
		return err
	}
	return f.Sync()
}

func writeBuffered(w io.Writer, write func(io.Writer) error) error {
	buffered := bufio.NewWriterSize(w, bufferSize)
	if err := write(buffered); err != nil {
		return err
	}
	return buffered.Flush()
}

func compressed(write func(io.Writer) error) func(io.Writer) error {
	return func(w io.Writer) error {
		zipped := gzip.NewWriter(w)
		if err := write(zipped); err != nil {
			return err
		}
		return zipped.Close()
	}
}
