package front

// The indexed loops, which do not check their indices.

// gather sets dst[k] = x[index[k]].
func gather(dst, x []float64, index []int32) {
	source := unchecked(x)
	for k, i := range index[:len(dst)] {
		dst[k] = *source.at(i)
	}
}

// scatterAdd adds x[k] to dst[index[k]−shift].
func scatterAdd(dst []float64, shift int, index []int32, x []float64) {
	target := unchecked(dst)
	for k, i := range index[:len(x)] {
		*target.at(i - int32(shift)) += x[k]
	}
}

// subtractForward subtracts values[p]·x[from[p]] from x[to[p]], for each p in turn.
func subtractForward(x []float64, to, from []int32, values []float64) {
	y, to, from := unchecked(x), to[:len(values)], from[:len(values)]
	for p, v := range values {
		*y.at(to[p]) -= v * *y.at(from[p])
	}
}

// subtractBackward does the same from the last p to the first.
func subtractBackward(x []float64, to, from []int32, values []float64) {
	y, to, from := unchecked(x), to[:len(values)], from[:len(values)]
	for p := len(values) - 1; p >= 0; p-- {
		*y.at(to[p]) -= values[p] * *y.at(from[p])
	}
}
