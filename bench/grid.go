package bench

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/dualqp/dualqp/qp"
	"github.com/dualqp/dualqp/sparse"
)

// Shape is the form of the obstacles in an [Obstacle] problem.
type Shape int

// Dembo and Tulowitzki's obstacles on the unit square.
const (
	// Dome is P1·(sin 3.2x · sin 3.3y)^P2 below, and 2000 above (their Tables 5-2 to 5-4).
	Dome Shape = iota
	// Waves is s^P1 below and s^P2 + 0.02 above, for s = sin 9.2x · sin 9.3y (Table 5-5).
	Waves
	// Bump is s^P1 below and s^P2 + 0.01 above, for s = 16x(1−x)y(1−y) (Table 5-6).
	Bump
)

// String returns "dome", "waves" or "bump".
func (s Shape) String() string {
	if s < Dome || s > Bump {
		return fmt.Sprintf("Shape(%d)", int(s))
	}
	return [...]string{"dome", "waves", "bump"}[s]
}

// Obstacle is Dembo and Tulowitzki's membrane under a unit load between two
// obstacles: the five-point Laplacian on Side² inner points, with bounds only.
type Obstacle struct {
	Side  int
	Shape Shape

	// P1 and P2 are the shape's parameters. They default to 1 and 1 for a Dome, and
	// otherwise to 3 and 2.
	P1 float64
	P2 int
}

func (o Obstacle) parameters() (p1, p2 float64) {
	if o.Shape == Dome {
		return cmp.Or(o.P1, 1), float64(cmp.Or(o.P2, 1))
	}
	return cmp.Or(o.P1, 3), float64(cmp.Or(o.P2, 2))
}

// Name lists the fields.
func (o Obstacle) Name() string {
	p1, p2 := o.parameters()
	return fmt.Sprintf("obstacle-%v-side%d-p%g-%g", o.Shape, o.Side, p1, p2)
}

func (o Obstacle) boundsAt(x, y float64) (lower, upper float64) {
	p1, p2 := o.parameters()
	switch o.Shape {
	case Dome:
		return p1 * math.Pow(math.Sin(3.2*x)*math.Sin(3.3*y), p2), 2000
	case Waves:
		s := math.Sin(9.2*x) * math.Sin(9.3*y)
		return math.Pow(s, p1), math.Pow(s, p2) + 0.02
	}
	s := 16 * x * (1 - x) * y * (1 - y)
	return math.Pow(s, p1), math.Pow(s, p2) + 0.01
}

// Generate returns the problem, which starts on its lower obstacle.
func (o Obstacle) Generate() (*Instance, error) {
	f := fields{kind: "Obstacle"}
	f.atLeast("Side", o.Side, 1)
	f.fits(float64(o.Side), float64(o.Side), 3)
	f.upTo("Shape", float64(o.Shape), float64(Bump))
	if f.err != nil {
		return nil, f.err
	}
	h := 1 / float64(o.Side+1)
	p, err := gridProblem(o.Side, func(i, j int) (load, lower, upper float64) {
		lower, upper = o.boundsAt(float64(i+1)*h, float64(j+1)*h)
		return h * h, lower, upper
	})
	if err != nil {
		return nil, fmt.Errorf("bench: Obstacle.P1 and P2 leave no room for the membrane: %w", err)
	}
	return &Instance{Problem: p, Start: slices.Clone(p.XL)}, nil
}

// Membrane is one of the two membranes between rippled obstacles on [0, 2]², from
// section 5.2 of Viola's thesis, where Intervals is 640.
type Membrane struct {
	Intervals int  // of the grid, along each side
	Second    bool // the second test, where about a third of the points touch

	// BoundaryRows makes the boundary points variables too, held at zero by equality
	// rows, as the thesis does to exercise SMALBE. Otherwise there are only bounds.
	BoundaryRows bool
}

// Name lists the fields.
func (m Membrane) Name() string {
	test, form := 1, ""
	if m.Second {
		test = 2
	}
	if m.BoundaryRows {
		form = "-rows"
	}
	return fmt.Sprintf("membrane%d-grid%d%s", test, m.Intervals, form)
}

func (m Membrane) at(x, y float64) (force, lower, upper float64) {
	const pi = math.Pi
	sinX, cosX := math.Sincos(16*pi*x - pi/6)
	sinY, cosY := math.Sincos(16*pi*y - pi/6)
	lower = 0.1*sinX*sinY - 0.2
	if !m.Second {
		return 5 * pi * pi * math.Sin(pi*x) * math.Sin(pi*y/2), lower, 0.1*cosX*cosY + 0.2
	}
	if x < 1 {
		lower = 0.01*math.Sin(pi*x/2)*math.Sin(pi*y) - 0.1
	}
	return -5 * pi * pi * math.Sin(pi*x/2) * math.Sin(pi*y/2), lower, 0.2
}

// Generate returns the problem.
func (m Membrane) Generate() (*Instance, error) {
	f := fields{kind: "Membrane"}
	f.atLeast("Intervals", m.Intervals, 2)
	f.fits(float64(m.Intervals), float64(m.Intervals), 3)
	if f.err != nil {
		return nil, f.err
	}
	side, first, h := m.Intervals-1, 1, 2/float64(m.Intervals)
	if m.BoundaryRows {
		side, first = m.Intervals+1, 0
	}
	p, err := gridProblem(side, func(i, j int) (load, lower, upper float64) {
		force, lower, upper := m.at(float64(i+first)*h, float64(j+first)*h)
		return h * h * force, lower, upper
	})
	if err == nil && m.BoundaryRows {
		err = pinBoundary(p, side)
	}
	if err != nil {
		return nil, err
	}
	return &Instance{Problem: p}, nil
}

// pinBoundary gives p a row that holds each boundary point of its grid at zero.
func pinBoundary(p *qp.Problem, side int) (err error) {
	m := 4 * (side - 1)
	b, row := sparse.NewBuilder(m, side*side), 0
	for k := range side * side {
		if i, j := k%side, k/side; min(i, j) == 0 || max(i, j) == side-1 {
			b.Add(row, k, 1)
			row++
		}
	}
	p.CL, p.CU = make([]float64, m), make([]float64, m)
	p.A, err = b.Matrix()
	return err
}

// gridProblem returns the problem of the five-point Laplacian on side² points,
// with the given load and bounds at each.
func gridProblem(side int, at func(i, j int) (load, lower, upper float64)) (*qp.Problem, error) {
	n := side * side
	p := &qp.Problem{G: make([]float64, n), XL: make([]float64, n), XU: make([]float64, n)}
	b := sparse.NewBuilder(n, n)
	for k := range n {
		i, j := k%side, k/side
		var load float64
		load, p.XL[k], p.XU[k] = at(i, j)
		p.G[k] = -load
		if j > 0 {
			b.Add(k-side, k, -1)
		}
		if i > 0 {
			b.Add(k-1, k, -1)
		}
		b.Add(k, k, 4)
	}
	h, err := b.Symmetric(sparse.Upper)
	if err != nil {
		return nil, err
	}
	p.H = h
	return p, p.Validate()
}

// ObstacleSet returns Dembo and Tulowitzki's six problems on a grid: the four domes
// in the order of their tables, the waves and the bump. Their sides are 51, 71 and 100.
func ObstacleSet(side int) []Obstacle {
	return []Obstacle{
		{side, Dome, 1, 1}, {side, Dome, 0.3, 1}, {side, Dome, 1, 2}, {side, Dome, 1, 3},
		{side, Waves, 3, 2}, {side, Bump, 3, 2},
	}
}
