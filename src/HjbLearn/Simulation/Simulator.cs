namespace HjbLearn;

/// <summary>
/// Runs a law against the world: another plant, a hold, a delay, and parameters that change. Immutable and thread-safe; each
/// <c>With</c> method returns a new simulator.
/// </summary>
/// <example>
/// <code>
/// ClosedLoopTrajectory run = Simulator.For(law).WithPlant(heavier).WithSampleTime(0.01).WithDelay(0.005).Run([1, 0], 10);
/// </code>
/// </example>
public sealed class Simulator
{
    private readonly Settings _settings;

    private Simulator(Settings settings) => _settings = settings;

    /// <summary>Starts from the law's own problem, with its sample time and its delay.</summary>
    /// <param name="law">The law.</param>
    public static Simulator For(FeedbackLaw law)
    {
        ArgumentNullException.ThrowIfNull(law);
        return new(new Settings(law, law.Problem));
    }

    /// <summary>
    /// Runs another plant. Its dynamics, costs, control bounds and horizon take the place of the law's problem's, and so do its
    /// sample time and its measurements if it has any.
    /// </summary>
    /// <param name="problem">
    /// It has the law's numbers of states and controls. If both have parameters, they have the same ones.
    /// </param>
    /// <exception cref="ArgumentException">The plant is of another size.</exception>
    public Simulator WithPlant(ControlProblem problem)
    {
        ArgumentNullException.ThrowIfNull(problem);
        Plant own = _settings.Law.Problem.Plant, other = problem.Plant;
        static string Size(Plant plant) =>
            $"{plant.DynamicStates} states, {plant.Controls} controls and {plant.GivenParameters} parameters" +
            (plant.HasClock ? ", with a deadline" : "");
        if (other.Sensing?.Count != own.Sensing?.Count && other.Sensing is not null && own.Sensing is not null)
        {
            throw new ArgumentException(
                $"problem must have the law's {own.Sensing.Count} readings, or none, but has {other.Sensing.Count}.",
                nameof(problem));
        }

        return other.DynamicStates == own.DynamicStates && other.Controls == own.Controls
            && ((other.Parameters, other.HasClock) == (own.Parameters, own.HasClock) || other.Parameters * own.Parameters == 0)
            ? new(_settings with { Problem = problem })
            : throw new ArgumentException(
                $"problem must be of the law's size, {Size(own)}, but has {Size(other)}. Give it the same states and controls, " +
                "in the same order, and the same parameters or none.",
                nameof(problem));
    }

    /// <summary>Reads the state at each multiple of a sample time, and holds its control until the next arrives.</summary>
    /// <param name="h">The sample time, in place of the problem's.</param>
    /// <exception cref="ArgumentOutOfRangeException">It is not positive and finite.</exception>
    public Simulator WithSampleTime(double h) => new(_settings with { SampleTime = Guard.Positive(h) });

    /// <summary>Applies each control some time after its state was read. Until the first arrives, the initial one acts.</summary>
    /// <param name="d">The delay, in place of the problem's. It need not be a multiple of the sample time.</param>
    /// <exception cref="ArgumentOutOfRangeException">It is negative or not finite.</exception>
    public Simulator WithDelay(double d) => new(_settings with { Delay = Guard.NonNegative(d) });

    /// <summary>Sets the control that acts before the run, which the first move is from; the trim unless set.</summary>
    /// <param name="u">The control.</param>
    /// <exception cref="ArgumentException">It is of the wrong length, or not finite.</exception>
    public Simulator WithInitialControl(params ReadOnlySpan<double> u)
    {
        Guard.Vector(u, _settings.Problem.ControlCount);
        return new(_settings with { InitialControl = [.. u] });
    }

    /// <summary>Chooses the noise of a problem with measurements; 0 unless set. The same seed gives the same run.</summary>
    /// <param name="seed">Any number.</param>
    public Simulator WithSeed(int seed) => new(_settings with { Seed = seed });

    /// <summary>Leaves out that noise. The controller still has only its readings.</summary>
    public Simulator WithoutNoise() => new(_settings with { Seed = null });

    /// <summary>
    /// Gives the parameters at each time, to the law and to the plant. Steps are found, and integrated exactly.
    /// </summary>
    /// <param name="p">
    /// From a time to the parameters. It is called in any order, so it must depend on the time alone. A pulse that is shorter
    /// than a thousandth of the run may be missed. A law with a preview reads it that far ahead, also beyond the run's end.
    /// </param>
    public Simulator WithParameters(Func<double, double[]> p)
    {
        ArgumentNullException.ThrowIfNull(p);
        return new(_settings with { Parameters = p, Varies = true });
    }

    /// <summary>Gives constant parameters, to the law and to the plant.</summary>
    /// <param name="p">The parameters.</param>
    public Simulator WithParameters(params ReadOnlySpan<double> p)
    {
        double[] constant = [.. p];
        return new(_settings with { Parameters = _ => constant, Varies = false });
    }

    /// <summary>
    /// Runs the closed loop, with steps that adapt to a relative error of about 1e-8. Stiff plants are welcome.
    /// </summary>
    /// <param name="x">The start.</param>
    /// <param name="duration">
    /// How long to run. A loop that diverges ends early: see <see cref="ClosedLoopTrajectory.Outcome"/>.
    /// </param>
    /// <param name="cancellationToken">Stops the run.</param>
    /// <exception cref="ArgumentException">
    /// The model or the law has no finite value at the start, or the parameters are of the wrong length or leave their range.
    /// </exception>
    /// <exception cref="InvalidOperationException">The parameters are missing, or the run is too long to record.</exception>
    public ClosedLoopTrajectory Run(ReadOnlySpan<double> x, double duration, CancellationToken cancellationToken = default)
    {
        Guard.NonNegative(duration);
        LoopSetup setup = Setup() with { Disturbances = new(_settings.Seed) };
        Guard.Vector(x, setup.Plant.DynamicStates);
        if (setup.GivenParameters > 0 && setup.Schedule is null)
        {
            throw new InvalidOperationException(
                $"The {(_settings.Law.Problem.Plant.Parameters > 0 ? "law" : "plant")} has parameters, so a run needs their " +
                "values. Call Simulator.For(law).WithParameters(t => p), or fix them with At(p).");
        }

        double[] point = [.. x, .. setup.Schedule?.At(0) ?? [], .. new double[setup.HasClock ? 1 : 0]];

        // These refuse a start at which the law, or the plant under the control that it is given, has no value.
        ClosedLoop loop = setup.Start(x, tolerance: 1e-8, cancellationToken);
        ReadOnlySpan<double> read = point.AsSpan(0, setup.Law.Problem.Plant.States);
        double[] control =
            setup.Law.Step is not null && loop.Control(0).All(double.IsFinite) ? loop.Control(0) : setup.Law.ControlAt(read);
        setup.Plant.Evaluate(point.AsSpan(0, setup.Plant.States), setup.Plant.Clip(control));
        loop.RunUntil(duration);
        return new ClosedLoopTrajectory(loop);
    }

    /// <summary>
    /// Runs the closed loop from the state of each sample, on all cores, over the plant's horizon, and compares its cost with the
    /// sample's value. To measure against the best that another plant allows, use that plant's samples. The law is given the
    /// whole state, with no noise.
    /// </summary>
    /// <param name="dataset">
    /// At least one sample. Where there are parameters, each sample's state ends with its own, unless they are the plant's alone
    /// and have been given.
    /// </param>
    /// <param name="cancellationToken">Stops the runs.</param>
    /// <exception cref="ArgumentException">The samples are of another size, or their parameters are out of range.</exception>
    /// <exception cref="InvalidOperationException">The law's parameters were given, although the samples bring them.</exception>
    public VerificationReport Verify(Dataset dataset, CancellationToken cancellationToken = default)
    {
        LoopSetup setup = Setup();
        if (setup.Schedule is not null && setup.Law.Problem.ParameterCount > 0)
        {
            throw new InvalidOperationException(
                "Verify takes the parameters from each sample, whose value holds for those alone. Leave out WithParameters, or " +
                "verify law.At(p) on samples of problem.At(p).");
        }

        return Verification.Summarise(
            Verification.Run(setup, dataset, tolerance: 1e-6, new Workers(null, cancellationToken)), setup.Plant);
    }

    private LoopSetup Setup()
    {
        (FeedbackLaw law, Plant plant) = (_settings.Law, _settings.Problem.Plant);
        var setup = new LoopSetup(law)
        {
            Plant = plant,
            SampleTime = _settings.SampleTime ?? plant.SampleTime ?? law.Hold,
            Delay = _settings.Delay ?? _settings.Problem.InputDelay,
            InitialControl = _settings.InitialControl,
            Resets = true,
        };
        if (plant.IsDiscrete
            && (setup.SampleTime != plant.SampleTime || Math.Round(setup.Delay / plant.SampleTime!.Value, 9) % 1 > 0))
        {
            throw new InvalidOperationException(
                $"A discrete plant is read at each of its steps, which take {Show.Number(plant.SampleTime!.Value)}. Leave out " +
                "WithSampleTime, and make any delay a whole number of them.");
        }

        if (_settings.Parameters is not { } values)
            return setup;

        Box range = plant.ParameterRange ?? law.Problem.Plant.ParameterRange ?? throw new InvalidOperationException(
            "Parameters were given, but neither the law nor the plant has any. Leave out WithParameters, or declare them with " +
            "ControlProblemBuilder.WithParameters(range).");
        double[] Checked(double time)
        {
            double[] p = [.. values(time) ?? []];
            try
            {
                setup.RequireParameters(p, nameof(p));
                return p;
            }
            catch (ArgumentException refusal) when (_settings.Varies)
            {
                string message = $"At t = {Show.Number(time)}, {refusal.Message}";
                throw refusal is ArgumentOutOfRangeException
                    ? new ArgumentOutOfRangeException(message, refusal)
                    : new ArgumentException(message, refusal);
            }
        }

        return setup with { Schedule = _settings.Varies ? new(Checked, range) : new(Checked(0)) };
    }

    private sealed record Settings(FeedbackLaw Law, ControlProblem Problem)
    {
        public double? SampleTime { get; init; }

        public double? Delay { get; init; }

        public double[]? InitialControl { get; init; }

        public Func<double, double[]>? Parameters { get; init; }

        public bool Varies { get; init; }

        /// <summary>Null for no noise.</summary>
        public int? Seed { get; init; } = 0;
    }
}
