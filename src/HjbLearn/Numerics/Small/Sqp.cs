using static HjbLearn.Programs.Building.Real;

namespace HjbLearn.Numerics.Small;

/// <summary>
/// Writes the procedure that minimises a smooth function of a few unknowns under bounds and constraints, by sequential quadratic
/// programming in a bounded number of steps.
/// </summary>
internal sealed class Sqp
{
    /// <summary>Newton's method leaves about the square of a step, so one whose square is below this is the last.</summary>
    private const double Converged = 1e-14, ConvergedInSingle = 1e-11;

    /// <summary>A squared step below this is never halved, since round-off would decide that.</summary>
    private const double Trusted = 1e-6;

    private const int Halvings = 8;

    /// <summary>The bisections of a fall back, which place it to 1e-12 of its length.</summary>
    private const int Bisections = 40;

    private readonly Code _code = new("minimise", "From a guess to the least point within the limits, or to NaN.");
    private readonly SqpProblem _problem;
    private readonly Cells[] _context;
    private readonly Cells _guess, _result, _multipliers, _point, _u, _from, _model, _lower, _upper;
    private readonly int _m;

    private Sqp(SqpProblem problem)
    {
        (_problem, _m) = (problem, problem.Size);
        _context = [.. problem.Model.Parameters[1..^1].Select(run => _code.Input("context", run.Length))];
        (_guess, _result) = (_code.Input("guess", _m), _code.Output("result", _m));
        _multipliers = _code.Output("multipliers", problem.Multipliers);
        (_point, _from) = (_code.Array("point", _m + problem.HardRows), _code.Array("from", _m));
        (_u, _model) = (_point[.._m], _code.Array("model", problem.Model.Tape.Outputs.Length));
        (_lower, _upper) = (_code.Array("lower", problem.Lower), _code.Array("upper", problem.Upper));
    }

    /// <summary>
    /// From the context and a guess to the minimum and its multipliers. It is NaN if the model is so at the guess.
    /// </summary>
    public static Procedure For(SqpProblem problem) => new Sqp(problem).Write();

    private Procedure Write()
    {
        Cells units = _code.Array("units", _problem.Units), origin = _code.Array("origin", _m);
        _u.Set(j => origin[j] = Bounded(_guess[j] / units[j], j));
        _from.Set(_ => double.NaN);
        _point[_m..].Set(_ => 0);
        Evaluate();
        Iterate(origin);
        _result.Set(j => _u[j] * units[j]);
        return _code.Build();
    }

    private void Iterate(Cells origin)
    {
        Variable weight = _code.Variable("weight", 0);
        foreach (Whole iteration in _code.Loop(0, _problem.Iterations))
        {
            Cells step = _code.Result("step", SqpStep.For(_problem), _model, Leeway(origin), _multipliers);
            Real size = step[_m];
            Truth fails = !size.IsFinite, done = size <= _code.ByPrecision(Converged, ConvergedInSingle);
            using (_code.If(fails))
                _u.Set(j => _from[j]);
            _code.BreakIf(fails);

            // Beside a bound at which the curvature is endless, as that of u log u is, every step seems short.
            if (_problem.Backtracks)
                done &= _code.All(_m, j => step[j] <= _u[j] - _lower[j] & -step[j] <= _upper[j] - _u[j]);
            _u.Set(j => Bounded((_from[j] = _u[j]) + step[j], j));
            if (_problem.Iterations > 1)
                Continue(done, iteration > _problem.Iterations - 2, size, weight);
        }
    }

    /// <summary>
    /// Ends the search, or else evaluates the model at the new point, with the step halved until that is better.
    /// </summary>
    private void Continue(Truth done, Truth isLast, Real size, Variable weight)
    {
        Cells ofRows = _multipliers[(2 * _m)..];
        if (_problem.IsCurved)
        {
            Truth met = done & _code.All(_problem.HardRows, row => ofRows[row] <= ActiveSet.Spent * ActiveSet.HardPrice);
            using (_code.If(!met & (done | isLast)))
                FallBack();
        }

        _code.BreakIf(done | isLast);
        _point[_m..].Set(row => ofRows[row]);
        if (!_problem.Backtracks)
        {
            Evaluate();
            return;
        }

        Truth checks = size > Trusted;
        foreach (Whole row in _code.Range(_problem.Rows))
            weight.Value = Choose(checks, Greater(weight.Value, 2 * ofRows[row]), weight.Value);
        Real before = Merit(weight.Value);
        foreach (Whole halving in _code.Loop(0, Halvings + 1))
        {
            Evaluate();
            _code.BreakIf(!checks | Merit(weight.Value) <= before | halving > Halvings - 1);
            _u.Set(j => (_u[j] + _from[j]) * 0.5);
        }
    }

    private void Evaluate() => _code.Call(_problem.Model, [_point, .. _context, _model]);

    private Real Bounded(Real value, Whole j) => Clamp(value, _lower[j], _upper[j]);

    /// <summary>How far each unknown may go up and down: to its bounds, and by its reach or half of its way so far.</summary>
    private Cells Leeway(Cells origin)
    {
        Cells leeway = _code.Array("leeway", 2 * _m), reach = _problem.Backtracks ? _code.Array("reach", _problem.Reach) : origin;
        foreach (Whole j in _code.Range(_m))
        {
            Real Trust(Real room) => _problem.Backtracks ? Lesser(room, Greater(reach[j], Abs(_u[j] - origin[j]) * 0.5)) : room;
            (leeway[2 * j], leeway[2 * j + 1]) = (Trust(_upper[j] - _u[j]), Trust(_u[j] - _lower[j]));
        }

        return leeway;
    }

    /// <summary>The objective plus the weighted violations; endless where it has no gradient.</summary>
    private Real Merit(Real weight) => _code.Fold(
        Choose(_code.All(_m, j => _model[1 + j].IsFinite), _model[0], double.PositiveInfinity),
        _problem.FirstRow, _problem.FirstRow + _problem.Rows,
        (merit, row) => merit + Choose(_model[row] > 0, weight * _model[row], 0));

    /// <summary>Bisects the way from the inner point for the last one that keeps the hard rows. If none does, u stays.</summary>
    private void FallBack()
    {
        Cells inside = _code.Array("inside", _problem.Inside);
        void Place(Real share) => _u.Set(j => Bounded(inside[j] + share * (_from[j] - inside[j]), j));
        _from.Set(j => _u[j]);
        Variable kept = _code.Variable("kept", 0), passed = _code.Variable("passed", 1), next = _code.Variable("next", 1);
        foreach (Whole _ in _code.Loop(0, Bisections + 1))
        {
            Place(next.Value);
            Evaluate();
            Truth keeps = _code.All(_problem.HardRows, row => _model[_problem.FirstRow + row] <= 0);
            (kept.Value, passed.Value) = (Choose(keeps, next.Value, kept.Value), Choose(keeps, passed.Value, next.Value));
            next.Value = (kept.Value + passed.Value) * 0.5;
            _code.BreakIf(kept.Value >= 1);
        }

        Place(Choose(kept.Value > 0, kept.Value, 1));
    }
}
