using System.Collections.Immutable;

namespace HjbLearn;

/// <summary>How a closed-loop run ended.</summary>
public enum SimulationOutcome
{
    /// <summary>It ran for the whole duration.</summary>
    Completed,

    /// <summary>
    /// The state ran to where the model is undefined, or a thousand times farther out than the domain and the start, on what
    /// is not a swing that it comes back from.
    /// </summary>
    Diverged,

    /// <summary>
    /// It took 20,000 steps, beyond those that a hold or a delay forces, without reaching the end: the loop chatters, spins up,
    /// or was run for very many periods.
    /// </summary>
    StepLimit,
}

/// <summary>A run of the plant under a feedback law. Immutable and thread-safe.</summary>
public sealed class ClosedLoopTrajectory
{
    private readonly ClosedLoop _loop;

    internal ClosedLoopTrajectory(ClosedLoop loop)
    {
        Extent reach = loop.Reach();
        (_loop, Cost, Times, Reach) = (loop, loop.Cost, [.. loop.Times], reach.ToBox());
        MaxViolation = loop.Violation().Size;
        LeftDomain = !reach.IsWithin(loop.Setup.Plant.StateDomain);
    }

    /// <summary>How the run ended.</summary>
    public SimulationOutcome Outcome => _loop.Outcome;

    /// <summary>Whether the run ended early because the state ran away.</summary>
    public bool Diverged => Outcome == SimulationOutcome.Diverged;

    /// <summary>Whether the state was ever outside the problem's domain, as optimal trajectories often are too.</summary>
    public bool LeftDomain { get; }

    /// <summary>The least and the greatest value that each state took.</summary>
    public Box Reach { get; }

    /// <summary>The most that the run passed any limit by, as in <see cref="VerificationReport.MaxViolation"/>.</summary>
    public double MaxViolation { get; }

    /// <summary>
    /// How far the run was from its terminal constraint at the deadline, in half-widths of the domain. Up to 1e-3 is a law's
    /// tolerance. Null where there is no such constraint, or the run ended before.
    /// </summary>
    public double? TerminalMiss => _loop.Miss;

    /// <summary>The time at which the run ended: the duration asked for, if it completed.</summary>
    public double EndTime => _loop.Time;

    /// <summary>
    /// The times of the integrator's steps, from 0 to <see cref="EndTime"/>. They crowd where the motion is fast. Under a hold
    /// they are the times at which the state was read, a control arrived or a parameter jumped.
    /// </summary>
    public ImmutableArray<double> Times { get; }

    /// <summary>The running cost plus the terminal cost of the last state. Infinite unless the run completed.</summary>
    public double Cost { get; }

    internal LoopSetup Setup => _loop.Setup;

    /// <summary>The state at a time. Angles are kept within one turn, about the middle of the domain.</summary>
    /// <param name="t">The time, from 0 to <see cref="EndTime"/>.</param>
    /// <exception cref="ArgumentOutOfRangeException">
    /// The run does not reach that time; the message says if it diverged before.
    /// </exception>
    public double[] State(double t) => _loop.State(Reached(t));

    /// <summary>The control that was applied at a time: held, delayed and within the plant's bounds.</summary>
    /// <inheritdoc cref="State"/>
    public double[] Control(double t) => _loop.Control(Reached(t)) is var control && control.All(double.IsFinite)
        ? control
        : throw new ArgumentOutOfRangeException(nameof(t), $"The law has no control at t = {Show.Number(t)}. {this}");

    /// <summary>
    /// The controller's <see cref="FeedbackController.Estimate"/> at the last sample; without a filter, the state.
    /// </summary>
    /// <inheritdoc cref="State"/>
    public double[] Estimate(double t) => (_loop as HeldLoop)?.Estimate(Reached(t)) ?? State(t);

    /// <summary>The parameters at a time; empty where there are none.</summary>
    /// <inheritdoc cref="State"/>
    public double[] Parameters(double t) => Setup.Schedule!.At(Reached(t))[..Setup.GivenParameters];

    /// <summary>How the run ended, in a sentence.</summary>
    public override string ToString()
    {
        string end = $"at t = {Show.Number(EndTime)}, with x = {Show.Vector(_loop.State(EndTime))}";
        return Outcome switch
        {
            SimulationOutcome.Completed => $"The closed loop ended {end} and a cost of {Show.Number(Cost)}." +
                (MaxViolation > Limits.Tolerance ? $" It passed a limit by {Show.Scientific(MaxViolation)} half-widths." : "") +
                (TerminalMiss is > Plant.Arrived and var miss
                    ? $" It missed its terminal constraint by {Show.Scientific(miss)} half-widths."
                    : ""),
            SimulationOutcome.Diverged =>
                $"The closed loop diverged {end}. See the warnings in the law's report, and whether the domain holds the start.",
            _ => $"The closed loop ran out of steps {end}. It chatters or spins, or the duration is very many periods.",
        };
    }

    private double Reached(double t) => t > EndTime && Outcome != SimulationOutcome.Completed
        ? throw new ArgumentOutOfRangeException(
            nameof(t), $"t must be at most {Show.Number(EndTime)}, but is {Show.Number(t)}. {this}")
        : Guard.Between(t, 0, EndTime);
}
