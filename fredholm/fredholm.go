// Package fredholm resolves the Fredholm alternative for a symmetric matrix M:
// either M·u = b has a solution, or there is a u with M·u = 0 and bᵀu > 0. For a
// semidefinite M the second is a direction of infinite descent of ½uᵀMu − bᵀu.
//
// [Direct] reads the answer from a pivoted LDLᵀ factorisation, and [CG] finds it
// by preconditioned conjugate gradients (Gould and Robinson, 2.3.2 and Algorithm 9).
package fredholm

// Outcome says what a vector u is.
type Outcome int

// The two alternatives, and neither.
const (
	Solution   Outcome = iota // M·u = b
	Descent                   // M·u = 0 and bᵀu > 0
	Unfinished                // the iteration was stopped; u lowers ½uᵀMu − bᵀu
)

// String returns "solution", "descent" or "unfinished".
func (o Outcome) String() string {
	switch o {
	case Solution:
		return "solution"
	case Descent:
		return "descent"
	}
	return "unfinished"
}
