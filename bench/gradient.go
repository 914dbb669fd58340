package bench

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dualqp/dualqp/qp"
)

// touches says which of its bounds a value is on. It is for a feasible value.
type touches struct{ lower, upper bool }

// admit returns the multiplier nearest to w that pushes only on a touched bound.
func (t touches) admit(w float64) float64 {
	if w > 0 && t.lower || w < 0 && t.upper {
		return w
	}
	return 0
}

// face returns the bounds that the rows and then the variables touch at x, or nil if x
// is not feasible within the tolerance.
func (job *Job) face(p *qp.Problem, x []float64) []touches {
	n, m := p.Dims()
	if len(x) != n || p.Penalty.Norm != qp.Hard {
		return nil
	}
	values, sizes := make([]float64, m+n), make([]float64, m+n)
	if m > 0 {
		p.A.DoNonZero(func(i, j int, v float64) {
			values[i] += v * x[j]
			sizes[i] += math.Abs(v * x[j])
		})
	}
	face := make([]touches, m+n)
	for i := range face {
		lower, upper := p.RowBounds(i)
		if i >= m {
			lower, upper = p.Bounds(i - m)
			values[i], sizes[i] = x[i-m], math.Abs(x[i-m])
		}
		v, slack := values[i], job.Tolerance.Abs+job.Tolerance.Rel*sizes[i]
		if !(v >= lower-slack && v <= upper+slack) || math.IsInf(v, 0) {
			return nil
		}
		face[i] = touches{v <= lower+slack, v >= upper-slack}
	}
	return face
}

// projectedGradient returns ‖Hx + g − Aᵀy − z‖₂ for the best admissible z, which bounds
// the norm of the projected gradient whatever y is. It is +Inf if x is not feasible.
func (job *Job) projectedGradient(p *qp.Problem, x, y []float64) float64 {
	n, m := p.Dims()
	face := job.face(p, x)
	if face == nil || len(y) != m {
		return math.Inf(1)
	}
	residual := timesHessian(p, x)
	if p.G != nil {
		floats.Add(residual, p.G)
	}
	if m > 0 {
		p.A.DoNonZero(func(i, j int, v float64) { residual[j] -= v * face[i].admit(y[i]) })
	}
	for j := range n {
		residual[j] -= face[m+j].admit(residual[j])
	}
	return floats.Norm(residual, 2)
}

func timesHessian(p *qp.Problem, x []float64) []float64 {
	product := make([]float64, len(x))
	if n, _ := (&qp.Problem{H: p.H}).Dims(); n > 0 {
		p.H.MulVecTo(product, x)
	}
	return product
}

// curvesDown reports whether x is feasible, and the ray from it meets no bound and has
// clearly negative curvature. That is how a nonconvex problem is unbounded.
func (job *Job) curvesDown(p *qp.Problem, x, ray []float64) bool {
	const clearly = 1e-9 // of ‖ray‖·‖H·ray‖
	if job.face(p, x) == nil || len(ray) != len(x) {
		return false
	}
	product := timesHessian(p, ray)
	if !(floats.Dot(ray, product) < -clearly*floats.Norm(ray, 2)*floats.Norm(product, 2)) {
		return false
	}
	// Without H, and with a gradient against the ray, the checker tests only its direction.
	linear := *p
	linear.H, linear.G = nil, floats.ScaleTo(product, -1/floats.Norm(ray, 2), ray)
	checker, err := qp.NewChecker(&linear)
	return err == nil && checker.ProvesUnbounded(x, ray, job.Tolerance)
}
