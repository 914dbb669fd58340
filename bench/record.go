package bench

import "fmt"

// Verdict is the runner's own judgement of a solver's answer.
type Verdict string

// The verdicts.
const (
	Solved  Verdict = "solved"  // the answer passed the check
	Failed  Verdict = "failed"  // the solver said that it had no answer
	Refused Verdict = "refused" // the solver returned an error, as for a problem that it does not fit
	Wrong   Verdict = "wrong"   // the solver made a claim that the data refute
)

// Mode tells a first solve from those that follow it.
type Mode string

// The modes of a record.
const (
	Cold Mode = "cold" // the first problem, with the set-up
	Warm Mode = "warm" // the mean over the sequel
)

// Record is how one solver did on one instance.
type Record struct {
	Problem, Solver string
	Mode            Mode
	N, M            int

	Verdict Verdict
	Note    string // the solver's status or error

	// Costs are the mean for one solve.
	Costs Costs

	// Objective is that of the last answer, and the residuals are the largest of any.
	// The runner computes them. They are zero where there is no point to judge.
	Objective, Primal, Dual, Gap float64
}

// Metric is a measure of cost.
type Metric int

// The metrics. The counts are the solver's own, as in qp.Stats.
const (
	Seconds Metric = iota
	CPUSeconds
	Iterations
	Products
	Projections
	Factorizations
)

var metricNames = [...]string{"seconds", "cpu_seconds", "iterations", "products", "projections", "factorizations"}

// Costs holds a value for each [Metric].
type Costs [len(metricNames)]float64

func (m Metric) valid() bool { return m >= 0 && int(m) < len(metricNames) }

// String returns the name of the metric's CSV column, such as "cpu_seconds".
func (m Metric) String() string {
	if !m.valid() {
		return fmt.Sprintf("Metric(%d)", int(m))
	}
	return metricNames[m]
}

func (a Answer) costs() Costs {
	return Costs{
		Seconds: a.Time.Seconds(), CPUSeconds: a.CPUTime.Seconds(), Iterations: float64(a.Iterations),
		Products: float64(a.Stats.Products), Projections: float64(a.Stats.Projections), Factorizations: float64(a.Stats.Factorizations),
	}
}
