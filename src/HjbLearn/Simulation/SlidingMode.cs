namespace HjbLearn.Simulation;

/// <summary>Follows a loop along a surface on which its control jumps, and onto which the state is led from both sides.</summary>
/// <remarks>
/// No implicit step exists there. Short Euler steps cross the surface to and fro, as a fast digital loop would, and their mean is
/// Filippov's solution to the order of their length. The same serves where a look-ahead ends its iterations early, and so has
/// many small jumps, which show only in that implicit steps get nowhere.
/// </remarks>
/// <param name="plant">The law's plant.</param>
/// <param name="model">What holds the control that the rates were last taken under.</param>
/// <param name="rate">The rates under the law.</param>
internal sealed class SlidingMode(Plant plant, LoopModel model, RateFunction rate)
{
    /// <summary>An Euler step moves the state by this share of its distance from where it is to settle.</summary>
    private const double Ripple = 2e-4;

    /// <summary>So many Euler steps make one of the flow.</summary>
    private const int Burst = 64;

    /// <summary>A control that moves by this share of its span in one Euler step has jumped.</summary>
    private const double Jump = 0.02;

    /// <summary>
    /// One jump is located within the first number of attempts. After a burst, the second must do as much as one.
    /// </summary>
    private const int Patience = 80, ShortPatience = 6;

    private (double[] State, double Time)? _mark;
    private int _attemptsLeft = Patience;
    private bool _wasSliding;

    /// <summary>Adds one step to a flow, up to a time at most, if the control jumps to and fro in it.</summary>
    public bool TryStep(Flow flow, double until, double distance)
    {
        (double time, double cost, double[] start, int jumps) = (flow.Times[^1], 0, flow.States[^1], 0);
        int n = start.Length;
        if (_mark is not var (marked, since) || Vectors.Distance(marked, start) > Burst * Ripple * distance
            || time > 1.01 * since)
        {
            (_mark, _attemptsLeft) = ((start, time), Math.Min(Patience, 2 * _attemptsLeft + ShortPatience));
        }

        bool isStuck = --_attemptsLeft < 0;
        if (!isStuck && plant.JumpingControls.Length == 0)
            return false;
        double[] state = [.. start], rates = new double[n + 1], last = [];

        // Away from the surface two steps show that there is none.
        for (int k = 0; k < Burst && time < until && (k < 2 || jumps > 0 || _wasSliding || isStuck); k++)
        {
            rate(time, state, rates);
            double[] control = [.. model.Applied];
            bool HasJumped(int j) => Math.Abs(control[j] - last[j]) > Jump * (plant.Upper[j] - plant.Lower[j]);
            jumps += k > 0 && plant.JumpingControls.Any(HasJumped) ? 1 : 0;
            double h = double.MinNumber(Ripple * distance / Vectors.MaxAbs(rates.AsSpan(0, n)), until - time);
            Vectors.AddScaled(h, rates.AsSpan(0, n), state);
            (time, cost, last) = (h == until - time ? until : time + h, cost + h * rates[n], control);
        }

        _wasSliding = (isStuck || jumps > (_wasSliding ? 0 : 1)) && state.All(double.IsFinite);
        if (isStuck)
            (_mark, _attemptsLeft) = ((state, time), ShortPatience);
        if (_wasSliding)
            flow.Append(time, [.. flow.Scheme.Nodes.SelectMany(at => state.Zip(start, (to, from) => at * (to - from)))], cost);
        return _wasSliding;
    }
}
