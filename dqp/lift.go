package dqp

import (
	"math"

	"github.com/dualqp/dualqp/qp"
	"github.com/dualqp/dualqp/sparse"
)

// lift rewrites a problem with a structured H or a penalty as a plain one with more
// variables, which is the form that the interior-point method takes. The caller's
// variables and rows come first.
type lift struct {
	p      qp.Problem
	h, a   []liftEntry
	copyOf []int // the caller's row that each row stands for, or −1
}

type liftEntry struct {
	i, j int
	v    float64
}

func (l *lift) addVariable(cost, lower float64) int {
	l.p.G, l.p.XL, l.p.XU = append(l.p.G, cost), append(l.p.XL, lower), append(l.p.XU, math.Inf(1))
	return len(l.p.G) - 1
}

func (l *lift) addRow(copyOf int, lower, upper float64) int {
	l.p.CL, l.p.CU, l.copyOf = append(l.p.CL, lower), append(l.p.CU, upper), append(l.copyOf, copyOf)
	return len(l.copyOf) - 1
}

func (s *stage) newLift() *lift {
	o, l := s.original, new(lift)
	for j, g := range o.G {
		l.addVariable(g, o.Lower[j])
		l.p.XU[j] = o.Upper[j]
	}
	for i := range o.M {
		l.addRow(i, o.Lower[o.N+i], o.Upper[o.N+i])
	}
	l.p.C0 = s.problem.C0
	o.H.Upper().DoNonZero(func(i, j int, v float64) { l.h = append(l.h, liftEntry{i, j, v}) })
	o.A.DoNonZero(func(i, j int, v float64) { l.a = append(l.a, liftEntry{i, j, v}) })
	switch penalty := &s.problem.Penalty; penalty.Norm {
	case qp.L1:
		l.addSlacks(penalty)
	case qp.LInf:
		l.addLevel(penalty.Sigma)
	}
	z := make([]float64, s.model.N)
	for k, lambda := range s.h.Spectrum() {
		s.h.Term(z, k)
		for j := range z {
			z[j] *= math.Sqrt(math.Abs(lambda)/s.model.CostScale) / s.model.ColScale[j]
		}
		l.addTerm(z, lambda > 0)
	}
	return l
}

// addSlacks gives each soft row a costed slack for each of its bounds.
func (l *lift) addSlacks(penalty *qp.Penalty) {
	for i := range l.copyOf {
		cost := penalty.Cost(i)
		if math.IsInf(cost, 0) {
			continue
		}
		if !math.IsInf(l.p.CL[i], 0) {
			l.a = append(l.a, liftEntry{i, l.addVariable(cost, 0), 1})
		}
		if !math.IsInf(l.p.CU[i], 0) {
			l.a = append(l.a, liftEntry{i, l.addVariable(cost, 0), -1})
		}
	}
}

// addLevel gives all rows one costed slack. Each upper bound gets a row of its own.
func (l *lift) addLevel(sigma float64) {
	level, entries := l.addVariable(sigma, 0), l.a
	twin := make([]int, len(l.copyOf))
	for i := range twin {
		twin[i] = l.addRow(i, math.Inf(-1), l.p.CU[i])
		l.p.CU[i] = math.Inf(1)
		l.a = append(l.a, liftEntry{i, level, 1}, liftEntry{twin[i], level, -1})
	}
	for _, e := range entries {
		l.a = append(l.a, liftEntry{twin[e.i], e.j, e.v})
	}
}

// addTerm adds ±½(zᵀx)² to the objective through a variable w. The positive term is
// ½w² with w = zᵀx. The negative one is the minimum of ½w² + w·zᵀx.
func (l *lift) addTerm(z []float64, positive bool) {
	w := l.addVariable(0, math.Inf(-1))
	l.h = append(l.h, liftEntry{w, w, 1})
	if !positive {
		for j, v := range z {
			l.h = append(l.h, liftEntry{j, w, v})
		}
		return
	}
	row := l.addRow(-1, 0, 0)
	for j, v := range z {
		l.a = append(l.a, liftEntry{row, j, v})
	}
	l.a = append(l.a, liftEntry{row, w, -1})
}

func (l *lift) problem() (*qp.Problem, error) {
	build := func(rows int, entries []liftEntry) *sparse.Builder {
		b := sparse.NewBuilder(rows, len(l.p.G))
		for _, e := range entries {
			b.Add(e.i, e.j, e.v)
		}
		return b
	}
	h, err := build(len(l.p.G), l.h).Symmetric(sparse.Upper)
	if err != nil {
		return nil, err
	}
	l.p.H = h
	l.p.A, err = build(len(l.copyOf), l.a).Matrix()
	l.h, l.a = nil, nil
	return &l.p, err
}

// fold returns the caller's multipliers, z and then y, from those of the lifted problem.
func (l *lift) fold(n, m int, y, z []float64) []float64 {
	v := append(make([]float64, 0, n+m), z[:n]...)[:n+m]
	for row, i := range l.copyOf {
		if i >= 0 {
			v[n+i] += y[row]
		}
	}
	return v
}

// liftTightening allows for the two problems' residuals having terms of different sizes.
const liftTightening = 0.03

// runLifted is runInterior through a lifted problem. Its answers are proved again on
// the caller's own.
func (s *stage) runLifted() outcome {
	if s.h.Terms() > 0 {
		if _, err := s.h.Factorize(s.control); s.control.fail(err) {
			return s.endAtOrigin(interrupted)
		}
	}
	l := s.newLift()
	r := s.solveLifted(l)
	if r == nil {
		return s.endAtOrigin(interrupted)
	}
	n, m, a := s.original.N, s.original.M, &s.interior.answer
	a.reset(s.model.N, s.model.M)
	s.model.ReducePoint(a.x, r.X)
	s.model.ReduceMultipliers(a.v, l.fold(n, m, r.Y, r.Z))
	sides := append(make([]qp.Side, 0, n+m), r.ActiveBounds[:n]...)[:n+m]
	for row, i := range l.copyOf {
		if i >= 0 && r.ActiveRows[row] != qp.Inactive {
			sides[n+i] = r.ActiveRows[row]
		}
	}
	s.model.ReduceSides(a.sides, sides)
	if s.verifyAnswer(a) {
		return optimal
	}
	return s.liftedOutcome(l, r)
}

func (s *stage) solveLifted(l *lift) *qp.Result {
	c, tol := s.control, s.verifier.Tolerance
	p, err := l.problem()
	if c.fail(err) || c.exhausted() {
		return nil
	}
	settings := Settings{
		Tolerance: qp.Tolerance{Abs: liftTightening * tol.Abs, Rel: liftTightening * tol.Rel},
		Method:    InteriorPoint, MaxIterations: c.maxIterations - c.iterations,
		Threads: s.settings.Threads, MaxMemory: s.settings.MaxMemory,
		// With a singular base, the lifted H may be convex only where its new rows hold.
		convex: true,
	}
	before := c.iterations
	if c.recorder != nil {
		settings.Recorder = qp.RecorderFunc(func(p qp.Progress) error {
			c.iterations = before + p.Iteration
			c.record(p)
			return c.err
		})
	}
	r, err := Solve(c, p, &settings)
	if c.fail(err); r != nil {
		c.iterations = before + r.Iterations
		c.stats.InteriorIterations += r.Iterations
		c.stats.Factorizations += r.Stats.Factorizations
	}
	return r
}

func (s *stage) liftedOutcome(l *lift, r *qp.Result) outcome {
	reduced := make([]float64, s.model.N+s.model.M)
	switch proof := r.Certificate; r.Status {
	case qp.Infeasible:
		v := l.fold(s.original.N, s.original.M, proof.Y, proof.Z)
		for i := range s.original.M {
			if !math.IsInf(s.problem.Penalty.Cost(i), 0) {
				v[s.original.N+i] = 0
			}
		}
		if s.model.ReduceMultipliers(reduced, v); s.verifier.Infeasible(reduced[s.model.N:]) {
			return infeasible
		}
	case qp.Unbounded:
		if s.model.ReducePoint(reduced, proof.X); s.verifier.Ray(reduced[:s.model.N]) && s.verifier.Unbounded() {
			return unbounded
		}
	}
	if s.control.poll() || s.control.exhausted() {
		return interrupted
	}
	return stalled
}
