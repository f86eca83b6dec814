using System.Collections.Concurrent;

namespace HjbLearn.Pontryagin.Guessing;

/// <summary>
/// The steady states that a path may head for. Where the model has a period along an axis, as it has along an angle, each of them
/// repeats without end, and a fast start may find its best one many turns away. Thread-safe.
/// </summary>
internal sealed class SteadyStates
{
    /// <summary>Steady states that are closer than this along an axis, in units of the domain, are level on it.</summary>
    private const double Level = 1e-6;

    /// <summary>A path this many turns out is running away.</summary>
    private const double MaxTurns = 1e3;

    /// <summary>The share of a turn within which a start may prefer the other way round.</summary>
    private const double WithinReach = 0.75;

    private readonly int _states;

    /// <summary>For each state; 0 where it has none.</summary>
    private readonly double[] _periods;

    private readonly List<SteadyState> _distinct = [];
    private readonly ConcurrentDictionary<(SteadyState, int Axis, double Turns), SteadyState> _turned = [];

    public SteadyStates(ScaledModel model, SteadyState[] found)
    {
        _states = model.States;
        Plant plant = model.Plant;
        double Seen(int axis) => found
            .Select(other => Math.Abs(other.Point[axis] - found[0].Point[axis])).Where(offset => offset > Level).Order()
            .FirstOrDefault(offset => Problems.Plants.Turns.SeemsToRepeat(plant, axis, offset * plant.Units[axis]));
        _periods = [.. plant.Units.Select((unit, axis) => plant.Angles.Contains(axis) ? Math.Tau / unit : Seen(axis))];
        foreach (SteadyState state in found)
        {
            if (!(Nearest(state.Point)?.Distance(state.Point, _states) < Level))
                _distinct.Add(state);
        }

        // The search may have missed a turn of an angle that a start is nearly as close to as it is to the first.
        IEnumerable<SteadyState> turned =
            from first in found.Take(1)
            from axis in plant.Angles
            from side in (int[])[1, -1]
            let state = first.Moved(axis, side * _periods[axis])
            let gap = Math.Abs(state.Point[axis] - model.Centre[axis]) - plant.Domain.HalfWidth(axis) / plant.Units[axis]
            where gap < WithinReach * _periods[axis] && found.All(other => other.Distance(state.Point, _states) > Level)
            select state;
        Found = [.. found, .. turned];
    }

    private SteadyStates(SteadyStates nominal, Func<SteadyState, SteadyState?> follow)
    {
        (_states, _periods) = (nominal._states, nominal._periods);
        Dictionary<SteadyState, SteadyState?> followed = nominal._distinct.ToDictionary(state => state, follow);
        _distinct.AddRange(nominal._distinct.Select(state => followed[state]).OfType<SteadyState>());
        SteadyState? Counterpart(SteadyState found)
        {
            SteadyState origin =
                nominal._distinct.MinBy(state => nominal.TurnedTo(state, found.Point).Distance(found.Point, _states))!;
            return followed[origin] is { } moved
                ? TurnedTo(moved, [.. moved.Point.Select((y, a) => y + found.Point[a] - origin.Point[a])])
                : null;
        }

        Found = [.. nominal.Found.Select(Counterpart).OfType<SteadyState>()];
    }

    /// <summary>
    /// Those in and around the domain: the equilibrium, or else the cheapest, and then any others. There may be none.
    /// </summary>
    public SteadyState[] Found { get; }

    /// <summary>One of each set of steady states that differ by whole turns.</summary>
    public IReadOnlyList<SteadyState> Distinct => _distinct;

    /// <summary>The period of an axis, in units of the domain; 0 where none is known.</summary>
    public double Period(int axis) => _periods[axis];

    /// <summary>The steady states under other parameters, given what each distinct one becomes; null where it is lost.</summary>
    public SteadyStates Map(Func<SteadyState, SteadyState?> follow) => new(this, follow);

    public SteadyState? Nearest(double[] point)
    {
        (SteadyState? State, double Distance) best = (null, double.PositiveInfinity);
        foreach (SteadyState distinct in _distinct)
        {
            SteadyState state = TurnedTo(distinct, point);
            if (state.Distance(point, _states) is var distance && (distance < best.Distance || best.State is null))
                best = (state, distance);
        }

        return best.State;
    }

    /// <summary>The whole turns along an axis that come nearest an offset, as a length; 0 if it has no period.</summary>
    public double Turns(int axis, double offset) =>
        Math.Abs(offset) < MaxTurns * _periods[axis] ? Math.Round(offset / _periods[axis]) * _periods[axis] : 0;

    /// <summary>A steady state at the turn that is nearest a point.</summary>
    public SteadyState TurnedTo(SteadyState state, ReadOnlySpan<double> point)
    {
        for (int a = 0; a < _states; a++)
        {
            if (Turns(a, point[a] - state.Point[a]) is var turns and not 0)
                state = _turned.GetOrAdd((state, a, turns), static key => key.Item1.Moved(key.Axis, key.Turns));
        }

        return state;
    }
}
