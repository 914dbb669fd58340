//go:build !unix

package bench

import "time"

// cpuTime reports that the processor time of this process is not known.
func cpuTime() (time.Duration, bool) { return 0, false }
