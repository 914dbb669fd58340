package bench

import (
	"fmt"
	"math"
	"slices"
)

// Comparison sets the records of one mode side by side.
type Comparison struct {
	Mode              Mode
	Metric            Metric
	Problems, Solvers []string // in order of first appearance

	records map[[2]string]Record // by problem and solver
}

// Compare arranges the records of a mode. Of several for one problem and solver, the
// last counts. A solver without a record for a problem has not solved it.
func Compare(records []Record, mode Mode, metric Metric) (*Comparison, error) {
	if !metric.valid() {
		return nil, fmt.Errorf("bench: unknown %v", metric)
	}
	c := &Comparison{Mode: mode, Metric: metric, records: map[[2]string]Record{}}
	seen := map[string]bool{}
	for _, r := range records {
		if r.Mode != mode {
			continue
		}
		if !seen[r.Problem] {
			c.Problems, seen[r.Problem] = append(c.Problems, r.Problem), true
		}
		if !slices.Contains(c.Solvers, r.Solver) {
			c.Solvers = append(c.Solvers, r.Solver)
		}
		c.records[[2]string{r.Problem, r.Solver}] = r
	}
	return c, nil
}

// cost returns a solver's cost on a problem, or +Inf if it did not solve it. So that
// ratios exist, a time is at least a microsecond and a count at least 1.
func (c *Comparison) cost(problem, solver string) float64 {
	r := c.records[[2]string{problem, solver}]
	switch {
	case r.Verdict != Solved:
		return math.Inf(1)
	case c.Metric == Seconds || c.Metric == CPUSeconds:
		return max(r.Costs[c.Metric], 1e-6)
	}
	return max(r.Costs[c.Metric], 1)
}

func (c *Comparison) best(problem string) float64 {
	best := math.Inf(1)
	for _, solver := range c.Solvers {
		best = min(best, c.cost(problem, solver))
	}
	return best
}

// Ratios returns, in increasing order, a solver's cost over the least cost on each
// problem that it solved. Its performance profile at τ is the number of ratios that
// are at most τ, over the number of problems.
func (c *Comparison) Ratios(solver string) []float64 {
	var ratios []float64
	for _, problem := range c.Problems {
		if cost := c.cost(problem, solver); !math.IsInf(cost, 1) {
			ratios = append(ratios, cost/c.best(problem))
		}
	}
	slices.Sort(ratios)
	return ratios
}

// relativeCost returns the geometric mean of a solver's cost over the first solver's,
// on the problems that both solved, or NaN if there are none.
func (c *Comparison) relativeCost(solver string) float64 {
	sum, count := 0.0, 0.0
	for _, problem := range c.Problems {
		if ours, first := c.cost(problem, solver), c.cost(problem, c.Solvers[0]); !math.IsInf(ours+first, 1) {
			sum, count = sum+math.Log(ours/first), count+1
		}
	}
	return math.Exp(sum / count)
}
