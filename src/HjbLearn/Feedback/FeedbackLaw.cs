namespace HjbLearn;

/// <summary>
/// A feedback law u(x) = u* - ½R⁻¹g(x)ᵀ∇V(x), kept within the control bounds. Immutable and safe to use from many threads.
/// </summary>
/// <remarks>
/// Outside the box of its <see cref="ValueFunction"/>, a law from <see cref="Regression.Auto"/> hands over smoothly to one that
/// grows linearly. A law from <see cref="Regression.Ridge"/> follows its polynomial there, as the paper's does.
/// </remarks>
public sealed class FeedbackLaw
{
    internal FeedbackLaw(Policy policy, LawReport report) => (Policy, Report) = (policy, report);

    /// <summary>The problem that the law is for.</summary>
    public ControlProblem Problem => Policy.Problem;

    /// <summary>The polynomial whose gradient gives the control.</summary>
    public ValueFunction ValueFunction => Policy.Function;

    /// <summary>How the law was made, and any reasons to distrust it. Print it.</summary>
    public LawReport Report { get; }

    internal Policy Policy { get; }

    /// <summary>
    /// The linear-quadratic regulator u* - K(x - x*) about the problem's equilibrium, clipped to the bounds: the baseline to
    /// beat. Its gain is that of an infinite horizon, whatever the problem's is.
    /// </summary>
    /// <param name="problem">The problem.</param>
    /// <exception cref="InvalidProblemException">
    /// There is no equilibrium, the linearisation is unstabilisable or undetectable, or the cost is indefinite. The message says
    /// which.
    /// </exception>
    public static FeedbackLaw Lqr(ControlProblem problem)
    {
        ArgumentNullException.ThrowIfNull(problem);
        Policy policy = LinearRegulator.For(problem);
        return new FeedbackLaw(policy, LocalStability.Describe(policy, new LawReport()));
    }

    /// <summary>
    /// Reads a law that <see cref="Save"/> wrote, in this or any earlier release. No code from the file is run.
    /// </summary>
    /// <param name="path">The file.</param>
    /// <exception cref="HjbFormatException">The file is damaged, truncated, newer or no law. The message says which.</exception>
    /// <exception cref="IOException">The file cannot be read.</exception>
    public static FeedbackLaw Load(string path) => LawFile.Load(path);

    /// <summary>The control at a state.</summary>
    /// <param name="x">The state.</param>
    /// <exception cref="ArgumentException">The state is of the wrong length, is not finite, or has no finite control.</exception>
    public double[] Control(ReadOnlySpan<double> x)
    {
        var control = new double[Problem.ControlCount];
        Control(x, control);
        return control;
    }

    /// <summary>Writes the control at a state, without allocating or locking.</summary>
    /// <param name="x">The state.</param>
    /// <param name="into">Receives the control; one entry for each.</param>
    /// <exception cref="ArgumentException">
    /// A vector has the wrong length, or the state is not finite or has no finite control.
    /// </exception>
    public void Control(ReadOnlySpan<double> x, Span<double> into)
    {
        Guard.Vector(x, Problem.StateCount);
        Guard.Length(into, Problem.ControlCount);
        if (!Policy.Control(x, into))
            throw NoControl(x, nameof(x));
    }

    /// <summary>
    /// Writes the controls at many states: the same bits as one at a time, several times faster, on one thread.
    /// </summary>
    /// <param name="states">The states, one after another.</param>
    /// <param name="into">Receives the controls, one after another. It must not overlap the states.</param>
    /// <exception cref="ArgumentException">
    /// The lengths do not match, or a state is not finite or has no finite control.
    /// </exception>
    public void ControlBatch(ReadOnlySpan<double> states, Span<double> into)
    {
        int n = Problem.StateCount;
        if (states.Length % n != 0)
        {
            throw new ArgumentException(
                $"states must hold whole states of {n} entries, one after another, but has length {states.Length}.",
                nameof(states));
        }

        Guard.Finite(states);
        Guard.Length(into, checked(states.Length / n * Problem.ControlCount));
        if (states.Overlaps(into))
            throw new ArgumentException("into must not overlap states, but does. Give it an array of its own.", nameof(into));
        if (Policy.Batch(states, into) is >= 0 and int row)
            throw NoControl(states.Slice(row * n, n), nameof(states));
    }

    /// <summary>
    /// Runs the closed loop, with steps that adapt to a relative error of about 1e-8. Stiff plants are welcome.
    /// </summary>
    /// <param name="x">The start.</param>
    /// <param name="duration">
    /// How long to run. A loop that diverges ends early: see <see cref="ClosedLoopTrajectory.Outcome"/>.
    /// </param>
    /// <param name="cancellationToken">Stops the run.</param>
    /// <exception cref="ArgumentException">The model or the law has no finite value at the start.</exception>
    public ClosedLoopTrajectory Simulate(ReadOnlySpan<double> x, double duration, CancellationToken cancellationToken = default)
    {
        Guard.NonNegative(duration);
        Problem.Dynamics(x, Control(x));
        var loop = new ClosedLoop(Policy, x, tolerance: 1e-8, cancellationToken);
        loop.RunUntil(duration);
        return new ClosedLoopTrajectory(this, loop);
    }

    /// <summary>Measures the value function and the control against labelled samples, point by point.</summary>
    /// <param name="dataset">At least one sample. For an honest figure, use samples that the law has not seen.</param>
    public ValidationReport Validate(Dataset dataset) => Validation.Run(Policy, dataset);

    /// <summary>
    /// Runs the closed loop from the state of each sample, on all cores, and compares its cost with the sample's value.
    /// </summary>
    /// <param name="dataset">At least one sample. For an honest figure, use samples that the law has not seen.</param>
    /// <param name="cancellationToken">Stops the runs.</param>
    public VerificationReport Verify(Dataset dataset, CancellationToken cancellationToken = default) =>
        Verification.Summarise(Verification.Run(Policy, dataset, tolerance: 1e-6, new Workers(null, cancellationToken)));

    /// <summary>
    /// Writes one JSON file with the problem, the polynomial and the report. The law loaded from it gives the same bits.
    /// </summary>
    /// <param name="path">The file. One that exists is replaced only once the new one is complete.</param>
    /// <exception cref="IOException">The file cannot be written.</exception>
    public void Save(string path) => AtomicFile.Write(path, stream => LawWriter.Write(stream, this));

    /// <summary>
    /// Writes <c>name.h</c> and <c>name.c</c>, with <c>void name_control(const double *x, double *u)</c>: C99 that needs only
    /// math.h, and no heap or mutable global. The header states its stack use.
    /// </summary>
    /// <param name="directory">The folder, which is created if need be.</param>
    /// <param name="name">A C identifier.</param>
    /// <param name="precision">The type of the arguments and of all arithmetic.</param>
    /// <exception cref="ArgumentException">The name is no C identifier, or the law's numbers overflow the precision.</exception>
    /// <exception cref="IOException">The files cannot be written.</exception>
    public void ExportC(string directory, string name, CPrecision precision = CPrecision.DoublePrecision) =>
        CExporter.Write(Policy, directory, name, precision);

    /// <summary>The same as <see cref="Report"/> prints.</summary>
    public override string ToString() => Report.ToString();

    private ArgumentOutOfRangeException NoControl(ReadOnlySpan<double> x, string name) =>
        new(name, $"{name} must lie where the law is defined, near its domain {Problem.Domain}, but {Problem.Blame(x)}.");
}
