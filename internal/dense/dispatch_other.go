//go:build purego || !amd64

package dense

// paths lists the paths that the processor can run, best first.
func paths() []path { return []path{pathGo} }

func tileShape() (rows, columns int) { return goTileRows, goTileColumns }

func dot(x, y []float64) float64         { return dotGo(x, y) }
func axpy(alpha float64, x, y []float64) { axpyGo(alpha, x, y) }
func mulTo(dst, x, y []float64)          { mulToGo(dst, x, y) }
func normInf(x []float64) float64        { return normInfGo(x) }

func gemv(alpha float64, a []float64, lda int, x, y []float64)  { gemvGo(alpha, a, lda, x, y) }
func gemvT(alpha float64, a []float64, lda int, x, y []float64) { gemvTGo(alpha, a, lda, x, y) }

func forward(l []float64, ldl int, x []float64)  { forwardByBlocks(l, ldl, x) }
func backward(l []float64, ldl int, x []float64) { backwardByBlocks(l, ldl, x) }

func packLeft(m, k int, a []float64, lda int, dst []float64) {
	packGo(m, k, goTileRows, a, lda, nil, dst)
}

func packRight(n, k int, b []float64, ldb int, d, dst []float64) {
	packGo(n, k, goTileColumns, b, ldb, d, dst)
}

func multiplyStrip(m, n, k int, alpha float64, a []float64, step, tileStep int, b, c []float64, ldc int) {
	multiplyStripGo(m, n, k, alpha, a, step, tileStep, b, c, ldc)
}

func factorTriangle(f *pivots, offset, n int, a []float64, lda int, t *triangle) {
	factorTriangleGo(f, offset, n, a, lda, t)
}

func solveRows(m, n int, t *triangle, b []float64, ldb int) { solveRowsGo(m, n, t, b, ldb) }
