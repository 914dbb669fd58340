package bench

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/dualqp/dualqp/qp"
)

// External is a [Solver] in another program, which has the interface of "dqp solve -json".
// It is run without a shell, on temporary QPS files, as
//
//	Command... solve -json -abs-tol A -rel-tol R [-time-limit T] Flags... [-warm] FILE...
//
// The times are those that it reports. It is killed if it takes twice the time limit
// for each file, and half a minute more.
type External struct {
	Label   string
	Command []string
	Flags   []string
}

// Name returns the label.
func (e External) Name() string { return e.Label }

// readingTime is what an external solver is allowed for starting and reading files.
const readingTime = 30 * time.Second

// Solve implements [Solver].
func (e External) Solve(ctx context.Context, job *Job, report func(Answer) bool) error {
	if len(e.Command) == 0 {
		return errors.New("bench: External.Command is empty")
	}
	folder, err := os.MkdirTemp("", "dqpbench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	args, problems := e.arguments(job), job.problems()
	for k, p := range problems {
		args = append(args, filepath.Join(folder, fmt.Sprintf("%04d.qps", k)))
		if err := WriteQPS(args[len(args)-1], p); err != nil {
			return err
		}
	}
	if allowed := 2*float64(len(problems))*float64(job.TimeLimit) + float64(readingTime); job.TimeLimit > 0 && allowed < math.MaxInt64 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, time.Duration(allowed), errOutOfTime)
		defer cancel()
	}
	answers, err := e.run(ctx, args, problems)
	if err != nil && errors.Is(context.Cause(ctx), errOutOfTime) {
		answers, err = append(answers, Answer{&qp.Result{Status: qp.TimeLimit}, job.TimeLimit, job.TimeLimit}), nil
	}
	for _, answer := range answers {
		if !report(answer) {
			return nil
		}
	}
	return err
}

func (e External) arguments(job *Job) []string {
	args := append(slices.Clone(e.Command[1:]), "solve", "-json",
		"-abs-tol", fmt.Sprint(job.Tolerance.Abs), "-rel-tol", fmt.Sprint(job.Tolerance.Rel))
	if job.TimeLimit > 0 {
		args = append(args, "-time-limit", fmt.Sprintf("%.9gs", max(job.TimeLimit, time.Millisecond).Seconds()))
	}
	args = append(args, e.Flags...)
	if len(job.Sequel) > 0 {
		args = append(args, "-warm")
	}
	return args
}

// run returns the program's answers, with an error if there is not one for each problem.
// They are checked only after it has ended, so that checking does not disturb its times.
func (e External) run(ctx context.Context, args []string, problems []*qp.Problem) ([]Answer, error) {
	const (
		bytesPerNumber = 200 // generous, since an answer may have further fields
		otherBytes     = 1 << 16
		stderrBytes    = 300
	)
	stdout, stderr := new(head), &head{room: stderrBytes}
	for _, p := range problems {
		n, m := p.Dims()
		stdout.room += otherBytes + bytesPerNumber*int64(n+m)
	}
	cmd := exec.CommandContext(ctx, e.Command[0], args...)
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = stdout, stderr, time.Second
	exit := cmd.Run() // an exit status of 1 goes with an answer that is not optimal

	var answers []Answer
	lines := json.NewDecoder(strings.NewReader(stdout.text.String()))
	for range problems {
		answer, err := decodeAnswer(lines)
		if err != nil {
			if errors.Is(err, io.EOF) {
				err = errors.New("no answer")
			}
			if exit != nil {
				err = fmt.Errorf("%w (%w)", err, exit)
			}
			if complaint := strings.TrimSpace(stderr.text.String()); complaint != "" {
				err = fmt.Errorf("%w: %s", err, complaint)
			}
			return answers, fmt.Errorf("bench: %s: %w", e.Label, err)
		}
		answers = append(answers, answer)
	}
	return answers, nil
}

// head keeps the start of what is written to it.
type head struct {
	text strings.Builder
	room int64
}

func (h *head) Write(b []byte) (int, error) {
	kept := min(int64(len(b)), h.room)
	h.text.Write(b[:kept])
	h.room -= kept
	return len(b), nil
}

func decodeAnswer(lines *json.Decoder) (Answer, error) {
	var line struct {
		Status, Error string
		X, Y, Z       []float64
		Certificate   qp.Certificate
		Iterations    int
		Seconds       *float64
		Stats         struct{ Products, Projections, Factorizations int }
	}
	const longest = 1e9 // seconds that fit a time.Duration
	switch err := lines.Decode(&line); {
	case err != nil:
		return Answer{}, err
	case line.Error != "":
		return Answer{}, errors.New(line.Error)
	case line.Seconds == nil || *line.Seconds < 0 || *line.Seconds > longest:
		return Answer{}, errors.New(`the answer has no valid "seconds"`)
	}
	r := &qp.Result{X: line.X, Y: line.Y, Z: line.Z, Certificate: line.Certificate, Iterations: line.Iterations}
	r.Stats.Products, r.Stats.Projections, r.Stats.Factorizations = line.Stats.Products, line.Stats.Projections, line.Stats.Factorizations
	for status := qp.Optimal; status <= qp.Stalled; status++ {
		if status.String() == line.Status {
			r.Status = status
		}
	}
	elapsed := time.Duration(*line.Seconds * float64(time.Second))
	return Answer{r, elapsed, elapsed}, nil
}
