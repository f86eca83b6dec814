using System.Runtime.InteropServices;

namespace HjbLearn.Numerics.Integration;

/// <summary>Writes what a <see cref="RateFunction"/> does, under a given control.</summary>
internal delegate void ControlledRateFunction(
    double time, ReadOnlySpan<double> state, ReadOnlySpan<double> control, Span<double> rates);

/// <summary>The two parts of a closed loop's rates, F(t, y, u(t, y)).</summary>
/// <param name="Controls">The length of u.</param>
/// <param name="Law">Writes u.</param>
/// <param name="Plant">Writes F.</param>
internal sealed record LoopParts(int Controls, RateFunction Law, ControlledRateFunction Plant);

/// <summary>The Jacobian of a flow, from differences, and the factors of the stage matrix that it gives a step.</summary>
/// <remarks>
/// A large plant keeps only the entries that are not 0, and so any band. Feedback would fill that band in, so a loop's Jacobian
/// is kept as A + BK. With M the stage matrix of A, Y = M⁻¹(B ⊗ I) and V = hK ⊗ I, Woodbury's identity gives
/// <code>(M - (B ⊗ I)V)⁻¹r = z + Y (I - VY)⁻¹ Vz,   where z = M⁻¹r.</code>
/// </remarks>
internal sealed unsafe class StepJacobian
{
    /// <summary>With fewer states a band saves less than finding it takes.</summary>
    private const int LeastSparseStates = 24;

    /// <summary>The feedback is kept apart where there are at least so many states for each control.</summary>
    private const int StatesPerControl = 4;

    /// <summary>The step of a difference, beside what it moves: about the root of round-off.</summary>
    private const double Nudge = 1e-8;

    private readonly RadauScheme _scheme;
    private readonly RateFunction _rate;
    private readonly LoopParts? _loop;
    private readonly int _states, _controls;
    private readonly List<Slot> _entries = [];
    private readonly List<double> _slopes = [];
    private readonly double[] _moved, _rates, _inputs, _gains;
    private readonly Workspace _factors = new(), _responses = new();
    private readonly BandLu _correction;
    private StageMatrix? _matrix;
    private double _step;

    public StepJacobian(RadauScheme scheme, int states, RateFunction rate, LoopParts? loop)
    {
        (_scheme, _states, _rate) = (scheme, states, rate);
        _loop = states >= LeastSparseStates && states >= StatesPerControl * loop?.Controls ? loop : null;
        _controls = _loop?.Controls ?? 0;
        (_moved, _rates) = (new double[states], new double[states + 1]);
        (_inputs, _gains) = (new double[_controls * states], new double[_controls * states]);
        _correction = _loop is null ? default : new(StageControls, StageControls, StageControls);
    }

    private int StageControls => _controls * _scheme.Stages;

    private int Width => Rows.Pad(StageControls);

    /// <summary>The factors of I - VY, which follow Y.</summary>
    private double* Correction => _responses.Start + _states * _scheme.Stages * Width;

    /// <summary>Differentiates at a state, whose rates are given.</summary>
    public void Update(double time, double[] state, double[] rates)
    {
        double[] control = _loop is null ? [] : DifferentiateFeedback(_loop, time, state, rates);
        bool isSparse = _states >= LeastSparseStates;
        _entries.Clear();
        _slopes.Clear();
        for (int b = 0; b < _states; b++)
        {
            double step = Move(state, b, _moved);
            if (_loop is null)
                _rate(time, _moved, _rates);
            else
                _loop.Plant(time, _moved, control, _rates);
            for (int a = 0; a < _states; a++)
            {
                double slope = Slope(_rates[a] - rates[a], step);
                if (slope == 0 && isSparse)
                    continue;
                _entries.Add(new(a, b, _slopes.Count));
                _slopes.Add(slope);
            }
        }

        if (isSparse || _matrix is null)
            _matrix = StageMatrix.For(_scheme, _states, [.. _entries]);
    }

    /// <summary>False where the stage matrix is singular.</summary>
    public bool Factor(double h)
    {
        int s = _scheme.Stages, width = Width;
        double* y = _loop is null ? null : _responses.Reserve(_states * s * width + _correction.Length);
        _step = h;
        Rows.Clear(y, _states * s * width + _correction.MatrixLength);
        for (int entry = 0; entry < _inputs.Length * s; entry++)
        {
            (int j, int row) = Math.DivRem(entry, _states * s);
            y[row * width + j * s + row % s] = _inputs[j * _states + row / s];
        }

        fixed (double* slopes = CollectionsMarshal.AsSpan(_slopes))
        {
            if (!_matrix!.FactorAndSolve(_factors.Reserve(_matrix.Length), h, slopes, 0, y, width))
                return false;
        }

        fixed (double* gains = _gains)
        {
            for (int row = 0; row < StageControls; row++)
            {
                double* target = Correction + row * _correction.Stride;
                Rows.Combine(target, 0, -h, gains + row / s * _states, _states, y + row % s * width, s * width, width);
                target[row] += 1;
            }
        }

        return _loop is null || _correction.FactorAndSolve(Correction, Correction, 0);
    }

    /// <summary>Solves in place, with the rows in the order of a <see cref="StageMatrix"/>.</summary>
    public void Solve(double* x)
    {
        _matrix!.Solve(_factors.Start, x);
        if (_loop is not null)
            AddFeedback(x);
    }

    /// <summary>Copies a point with one entry nudged, and returns how far.</summary>
    private static double Move(double[] point, int axis, double[] moved)
    {
        point.CopyTo(moved, 0);
        moved[axis] += Nudge * Math.Max(1, Math.Abs(moved[axis]));
        return moved[axis] - point[axis];
    }

    private static double Slope(double rise, double step) => rise / step is var slope && double.IsFinite(slope) ? slope : 0;

    /// <summary>Finds K by rows and B by columns, and returns the control.</summary>
    private double[] DifferentiateFeedback(LoopParts loop, double time, double[] state, double[] rates)
    {
        double[] control = new double[_controls], other = new double[_controls];
        loop.Law(time, state, control);
        for (int b = 0; b < _states; b++)
        {
            double step = Move(state, b, _moved);
            loop.Law(time, _moved, other);
            for (int j = 0; j < _controls; j++)
                _gains[j * _states + b] = Slope(other[j] - control[j], step);
        }

        for (int j = 0; j < _controls; j++)
        {
            // A control has the user's units, so it is moved as far as the nudges of the states move it.
            control.CopyTo(other, 0);
            other[j] += Nudge * (Math.Abs(control[j]) + Vectors.Norm(_gains.AsSpan(j * _states, _states)));
            loop.Plant(time, state, other, _rates);
            for (int a = 0; a < _states; a++)
                _inputs[j * _states + a] = Slope(_rates[a] - rates[a], other[j] - control[j]);
        }

        return control;
    }

    private void AddFeedback(double* x)
    {
        int s = _scheme.Stages, width = Width;
        double* controls = stackalloc double[width];
        for (int row = 0; row < StageControls; row++)
        {
            (int j, int i) = Math.DivRem(row, s);
            double sum = 0;
            for (int a = 0; a < _states; a++)
                sum += _gains[j * _states + a] * x[a * s + i];
            controls[row] = _step * sum;
        }

        _correction.Solve(Correction, controls);
        for (int row = 0; row < _states * s; row++)
            x[row] += Rows.Dot(_responses.Start + row * width, controls, width);
    }
}
