package qps

import "math"

// boundType is the first field of a record in BOUNDS.
type boundType int

// The types from lowerBound on need a value.
const (
	unknownBound boundType = iota
	freeBound
	noLowerBound
	noUpperBound
	binaryBound
	semicontinuousBound
	lowerBound
	upperBound
	fixedBound
	integerLowerBound
	integerUpperBound
)

var boundTypes = map[string]boundType{
	"FR": freeBound, "MI": noLowerBound, "PL": noUpperBound, "BV": binaryBound,
	"SC": semicontinuousBound, "SI": semicontinuousBound,
	"LO": lowerBound, "UP": upperBound, "FX": fixedBound, "LI": integerLowerBound, "UI": integerUpperBound,
}

func boundTypeOf(code []byte) boundType {
	var k keyword
	return boundTypes[string(k.of(code))]
}

func (t boundType) valued() bool { return t >= lowerBound }

func (r *reader) readBound(rec *record) error {
	kind, p := boundTypeOf(rec.code), rec.pairs[0]
	switch kind {
	case unknownBound:
		return r.in.Errorf("unknown bound type %s, want LO, UP, FX, FR, MI or PL", quote(rec.code))
	case semicontinuousBound:
		return r.in.Errorf("semicontinuous variables (bound type %s) are not supported", rec.code)
	case binaryBound, integerLowerBound, integerUpperBound:
		if err := r.relaxInteger("bound type " + string(rec.code)); err != nil {
			return err
		}
	}
	j, err := r.findColumn(p.name)
	if err != nil {
		return err
	}
	v := 0.0
	if len(p.value) > 0 {
		if v, err = r.number(p.value); err != nil {
			return err
		}
	}
	r.lastColumn = j
	r.columns[j].bound(kind, v, r.in.Line())
	return nil
}

func (c *column) bound(kind boundType, v float64, line int) {
	lower, upper := v, v
	switch kind {
	case freeBound, noLowerBound, noUpperBound:
		lower, upper = math.Inf(-1), math.Inf(1)
	case binaryBound:
		lower, upper = 0, 1
	}
	if kind != upperBound && kind != integerUpperBound && kind != noUpperBound {
		c.lower, c.hasLower = lower, true
	}
	if kind != lowerBound && kind != integerLowerBound && kind != noLowerBound {
		c.upper, c.upperLine = upper, line
	}
}
