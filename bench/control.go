package bench

import (
	"fmt"
	"math"
	"slices"

	"github.com/dualqp/dualqp/qp"
	"github.com/dualqp/dualqp/sparse"
)

// Control is a sequence of receding-horizon problems: a chain of masses and springs
// follows a travelling wave, with limits on its forces and positions. The variables
// are the forces, velocities and positions of each stage, and the rows are the
// dynamics. From one problem to the next the first state and the reference move.
type Control struct {
	Masses  int
	Horizon int
	Steps   int // problems after the first
	Seed    uint64
}

// The plant and the costs of a Control problem.
const (
	controlPeriod  = 0.1
	forceLimit     = 0.5
	forceWeight    = 0.1
	velocityWeight = 0.1
	waveFrequency  = 0.5 // radians in a unit of time
)

// Name lists the fields.
func (c Control) Name() string {
	return fmt.Sprintf("control-masses%d-horizon%d", c.Masses, c.Horizon)
}

// place returns the indices of mass i's force, velocity and position at a stage.
func (c Control) place(stage, i int) (force, velocity, position int) {
	force = 3 * (stage*c.Masses + i)
	return force, force + 1, force + 2
}

// Generate returns the first problem, and the others as its sequel.
func (c Control) Generate() (*Instance, error) {
	f := fields{kind: "Control"}
	f.atLeast("Masses", c.Masses, 1)
	f.atLeast("Horizon", c.Horizon, 1)
	f.atLeast("Steps", c.Steps, 0)
	f.fits(float64(c.Masses), float64(c.Horizon), 9+7*float64(c.Steps))
	if f.err != nil {
		return nil, f.err
	}
	phases := newSource(c.Seed).signedVector(c.Masses)
	reference := func(time, i int) float64 {
		return math.Sin(waveFrequency*controlPeriod*float64(time) + math.Pi*phases[i])
	}
	history, reach := c.simulate(reference)
	first, err := c.model(reach)
	if err != nil {
		return nil, err
	}
	problems := make([]*qp.Problem, c.Steps+1)
	for time := range problems {
		p := *first
		p.G, p.CL = make([]float64, len(p.XL)), make([]float64, 2*c.Masses*c.Horizon)
		for stage := range c.Horizon {
			for i := range c.Masses {
				_, _, position := c.place(stage, i)
				p.G[position] = -reference(time+stage+1, i)
			}
		}
		for i, now := range history[time] {
			p.CL[2*i], p.CL[2*i+1] = now.velocity+controlPeriod*springForce(history[time], i), now.position
		}
		p.CU = slices.Clone(p.CL)
		problems[time] = &p
	}
	return &Instance{Problem: problems[0], Sequel: problems[1:]}, nil
}

type mass struct{ velocity, position float64 }

func springForce(chain []mass, i int) float64 {
	force := -2 * chain[i].position
	if i > 0 {
		force += chain[i-1].position
	}
	if i+1 < len(chain) {
		force += chain[i+1].position
	}
	return force
}

// simulate runs the plant from rest under a saturated proportional-derivative law.
// It returns the states, and limits on the positions that this run respects, so
// that every problem of the sequence is feasible.
func (c Control) simulate(reference func(time, i int) float64) (history [][]mass, reach []float64) {
	const margin = 1.02 // gives the feasible set an interior
	history, reach = [][]mass{make([]mass, c.Masses)}, make([]float64, c.Masses)
	for time := range c.Steps + c.Horizon {
		chain, next := history[time], make([]mass, c.Masses)
		for i, now := range chain {
			force := min(max(reference(time, i)-now.position-now.velocity, -forceLimit), forceLimit)
			next[i].velocity = now.velocity + controlPeriod*(force+springForce(chain, i))
			next[i].position = now.position + controlPeriod*next[i].velocity
			reach[i] = max(reach[i], margin*math.Abs(next[i].position))
		}
		history = append(history, next)
	}
	return history, reach
}

// model returns H, A and the bounds. The dynamics are the semi-implicit Euler rule.
func (c Control) model(reach []float64) (*qp.Problem, error) {
	n := 3 * c.Masses * c.Horizon
	p := &qp.Problem{XL: constant(n, math.Inf(-1)), XU: constant(n, math.Inf(1))}
	weights, b := make([]float64, n), sparse.NewBuilder(2*c.Masses*c.Horizon, n)
	for k := range c.Masses * c.Horizon {
		stage, i := k/c.Masses, k%c.Masses
		force, velocity, position := c.place(stage, i)
		weights[force], weights[velocity], weights[position] = forceWeight, velocityWeight, 1
		p.XL[force], p.XU[force] = -forceLimit, forceLimit
		p.XL[position], p.XU[position] = -reach[i], reach[i]
		b.Add(2*k, velocity, 1)
		b.Add(2*k, force, -controlPeriod)
		b.Add(2*k+1, position, 1)
		b.Add(2*k+1, velocity, -controlPeriod)
		if stage == 0 {
			continue
		}
		_, velocity, position = c.place(stage-1, i)
		b.Add(2*k, velocity, -1)
		b.Add(2*k, position, 2*controlPeriod)
		b.Add(2*k+1, position, -1)
		for _, neighbour := range []int{i - 1, i + 1} {
			if neighbour >= 0 && neighbour < c.Masses {
				_, _, position = c.place(stage-1, neighbour)
				b.Add(2*k, position, -controlPeriod)
			}
		}
	}
	h, err := sparse.NewDiagonal(weights)
	if err != nil {
		return nil, err
	}
	p.H = h
	p.A, err = b.Matrix()
	return p, err
}
