namespace HjbLearn.Simulation;

/// <summary>
/// A loop whose control follows the state at every instant. With a delay it is solved by the method of steps: no step is longer
/// than the delay, so the state that the law reads is already known.
/// </summary>
internal sealed class ContinuousLoop(LoopSetup setup, ReadOnlySpan<double> start, double tolerance, CancellationToken token)
    : ClosedLoop(setup, start, tolerance, token)
{
    /// <summary>Each step is kept, so a run of more delays than this would fill the memory.</summary>
    private const double MaxDelays = 1e6;

    /// <summary>The integrator may stretch a step by a tenth, to end a stretch.</summary>
    private const double StepsInDelay = 1.1;

    /// <summary>A loop at rest would take ever longer steps, and leap over a smooth bump of the parameters.</summary>
    private const int LeastSteps = 1000;

    private int _forcedSteps;

    public override IReadOnlyList<double> Times => Flow.Times;

    public override double[] Control(double time)
    {
        var model = new LoopModel(Setup);
        if (time < Setup.Delay)
            return model.Idle(Flow.States[0]);
        model.Control(time - Setup.Delay, Flow.State(time - Setup.Delay), model.Applied);
        return [.. model.Applied];
    }

    public override Violation Violation()
    {
        var model = new LoopModel(Setup);
        Violation worst = default;
        foreach (double time in Plant.Limits is null ? [] : Flow.StageTimes())
        {
            if (Plant.Limits!.ReadsControl.Contains(true))
                Control(time).CopyTo(model.Applied);
            worst = worst.Max(model.Excess(time, Flow.State(time)));
        }

        return worst;
    }

    protected override IntegrationEnd Advance(double until)
    {
        double delay = Setup.Delay, longest = Setup.Schedule!.Varies ? until / LeastSteps : double.PositiveInfinity;
        if (delay > 0 && until / delay > MaxDelays)
        {
            throw new InvalidOperationException(
                $"A run of {Show.Number(until)} lasts more than a million delays of {Show.Number(delay)}, and a step cannot be " +
                "longer than one. Shorten the run, drop so short a delay, or add a sample time.");
        }

        longest = delay > 0 ? Math.Min(longest, delay / StepsInDelay) : longest;
        _forcedSteps += (int)(2 * (until - Time) / longest);
        List<double> jumps = Setup.Schedule.Jumps(Time, until);
        IEnumerable<double> breaks = jumps.Concat(jumps.Select(jump => jump + delay)).Append(delay);
        foreach (double end in breaks.Where(time => time < until * (1 - SameTime)).Order().Where(time => time > SameTime * until))
        {
            if (end > Time * (1 + SameTime) && Stretch(end, longest) is not IntegrationEnd.Completed and var stop)
                return stop;
        }

        return Stretch(until, longest);
    }

    protected override double[] ScaledState(double time) => Flow.State(time);

    /// <summary>The start and the middle of every step.</summary>
    protected override IEnumerable<double> Landmarks() =>
        Times.Zip(Times.Skip(1)).SelectMany(step => new[] { step.First, (step.First + step.Second) / 2 });

    protected override void Widen(double[] low, double[] high) => Flow.Widen(low, high);

    /// <summary>Integrates to a time before which nothing jumps.</summary>
    private IntegrationEnd Stretch(double end, double longest)
    {
        const int StepsAfterJump = 20;
        double from = Time, delay = Setup.Delay;
        bool waits = (from + end) / 2 < delay, jumps = delay > 0 || Setup.Schedule!.Varies;
        _forcedSteps += jumps ? StepsAfterJump : 0;
        if (waits)
            Model.Idle(Flow.States[0]).CopyTo(Model.Applied);
        double firstStep = Times.Count > 1 && !jumps ? Time - Times[^2] : FirstStep(Rates, from, end / 100);

        // A delayed control does not depend on the present state.
        LoopParts? parts = delay > 0 ? null : new(
            Plant.Controls,
            (time, state, control) => Model.Control(LoopModel.Inside(time, from, end), state, control),
            (time, state, control, rates) =>
            {
                control.CopyTo(Model.Applied);
                Model.Rates(LoopModel.Inside(time, from, end), state, rates);
            });
        var step = new RadauStep(Flow.Scheme, ScaledEnd.Length, Rates, parts) { AtStages = delay > 0 ? null : StageRates };
        Integrator integrator = Integrator with
        {
            MaxSteps = MaxSteps + _forcedSteps + 1 - Times.Count,
            LongestStep = _ => longest,
            MaySwitch = true,
            Slides = delay == 0 && (Setup.Law.Problem.Plant.JumpingControls.Length > 0 || Setup.Law.LooksAhead)
                ? new SlidingMode(Setup.Law.Problem.Plant, Model, Rates).TryStep
                : null,
            Region = Setup.Law.Problem.Plant.Limits is { Constraints.Outputs.IsEmpty: false }
                ? state => Model.SeesLimits(LoopModel.Inside(Time, from, end), state)
                : null,
        };
        return integrator.Advance(Flow, step, end, firstStep, HasEscaped);

        void StageRates(Span<double> times, ReadOnlySpan<double> states, Span<double> rates)
        {
            foreach (ref double time in times)
                time = LoopModel.Inside(time, from, end);
            Model.ClosedRates(times, states, rates);
        }

        void Rates(double time, ReadOnlySpan<double> state, Span<double> rates)
        {
            double inside = LoopModel.Inside(time, from, end);
            if (!waits)
            {
                Model.Control(
                    Math.Max(0, inside - delay), delay > 0 ? Flow.State(Math.Max(0, time - delay)) : state, Model.Applied);
            }

            Model.Rates(inside, state, rates);
        }
    }
}
