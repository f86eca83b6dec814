namespace HjbLearn.Problems.Plants;

/// <summary>
/// A function along which a model may change faster than a mesh sees: it does so where the function comes near 0, on the scale of
/// the width. A width of 0 marks a singular point, which may or may not show in the model.
/// </summary>
internal readonly record struct Layer(int Node, double Width);

/// <summary>Rewrites the operations of a model that are not smooth, for a solver that needs its derivatives.</summary>
/// <remarks>
/// A kink (Abs, Min, Max), a branch cut (Atan2) or a pole under Atan becomes a choice between two smooth branches, which a mode
/// can hold fixed: +1 for the first, -1 for the second, 0 to follow the sign of the switching function σ. The modes are extra
/// inputs. So is a smoothing δ, which rounds off |σ| to √(σ² + w²), and a root √s to √(s + w²), with w in proportion to δ.
/// Even at δ = 0 a root is moved by a trace. That changes no bit away from 0, and at 0 it gives a norm inside a smooth
/// expression its true derivatives, as their limit. A kink that reads a control leaves the model's slope continuous, as u|u|
/// does, and has no mode.
/// </remarks>
internal sealed class Kinks
{
    /// <summary>The trace: far below any rounding, and its powers in two derivatives still fit a double.</summary>
    private const double Trace = 1e-50;

    /// <summary>Tanh, Atan and the sigmoids that are made of Exp do most of their turning within this of 0.</summary>
    private const double TurningWidth = 2;

    /// <summary>How many operations deep the argument of an Atan is searched for a pole.</summary>
    private const int PoleDepth = 4;

    private readonly ExprGraph _g;
    private readonly Plant _plant;
    private readonly Tape _tape;
    private readonly int _states, _smoothingInput, _smoothing;
    private readonly int[] _signs;
    private readonly Spreads _spreads;

    /// <param name="graph">The graph to write to.</param>
    /// <param name="plant">The plant.</param>
    /// <param name="smoothingInput">The index of the input δ. The modes follow it.</param>
    public Kinks(ExprGraph graph, Plant plant, int smoothingInput)
    {
        (_g, _tape, _smoothingInput, _smoothing) = (graph, plant.Model, smoothingInput, graph.Input(smoothingInput));
        (_states, _signs, _spreads) = (plant.States, Singularities.Signs(_tape), new(plant));
        _plant = plant;
    }

    /// <summary>One switching function for each mode. Kinks that switch together share one.</summary>
    public List<int> Switches { get; } = [];

    /// <summary>
    /// Those of cuts and poles. No smoothing rounds them off, so they need their modes even where there is one.
    /// </summary>
    public HashSet<int> Cuts { get; } = [];

    public List<Layer> Layers { get; } = [];

    /// <summary>The arguments, over their spreads, of the roots that the smoothing continues below 0.</summary>
    public List<int> Radicands { get; } = [];

    /// <summary>Whether the smoothing has any effect.</summary>
    public bool IsSmoothable { get; private set; }

    /// <summary>Whether it rounds off a kink, and not only roots.</summary>
    public bool HasKinks { get; private set; }

    /// <summary>Replays the model, and returns the given outputs. A terminal cost has no modes, since it has no mesh.</summary>
    public int[] Inline(int[] inputs, Range outputs, bool modes)
    {
        bool[] needed = _tape.StepsBehind(_tape.Outputs[outputs]);
        (int layers, int radicands) = (Layers.Count, Radicands.Count);
        int[] results =
            _g.Inline(_tape, inputs, (step, node) => needed[step] ? Rewrite(_tape.Nodes[step], node, modes) : _g.Zero);
        if (!modes)
        {
            Layers.RemoveRange(layers, Layers.Count - layers);
            Radicands.RemoveRange(radicands, Radicands.Count - radicands);
        }

        return results[outputs];
    }

    /// <summary>
    /// |u|, rounded off by a smoothing. The slope of u|u| then never vanishes, so a descent does not come to rest at u = 0.
    /// </summary>
    public static int SizeOfControl(ExprGraph g, Plant plant, int control, int u, int smoothing)
    {
        int width = g.Scale(plant.Span(control), smoothing);
        int rounded = g.Apply(Op.Sqrt, g.Add(g.Multiply(u, u), g.Multiply(width, width)));
        return g.Apply(Op.Select, g.Negate(smoothing), g.Apply(Op.Select, u, u, g.Negate(u)), rounded);
    }

    private bool IsControl(int input) => input >= _states && input < _states + _plant.Controls;

    private int? Rewrite(Node original, Node node, bool modes)
    {
        (Op op, int a, int b, _, _) = node;
        if (_g[a].Op == Op.Constant && _g[b].Op == Op.Constant)
            return null;
        switch (op)
        {
            case Op.Abs when _g[a] is { Op: Op.Input, A: var input } && input >= _states:
                return SizeOfControl(_g, _plant, input - _states, a, _smoothing);
            case Op.Abs or Op.Min or Op.Max when _g.InputsOf(a, b).Any(IsControl):
                return Select(Operations.Switch(_g, op, a, b), a, op == Op.Abs ? _g.Negate(a) : b);
            case Op.Abs:
                return Abs(a, _spreads.Of(values => values[original.A]), modes);
            case Op.Min or Op.Max:
                int function = Operations.Switch(_g, op, a, b);
                int rounding = Rounding(function, _spreads.Of(values => values[original.A] - values[original.B]));
                return _g.Add(Select(Side(function, modes), a, b), _g.Scale(op == Op.Max ? 0.5 : -0.5, rounding));
            case Op.Sqrt when _g[a] is { Op: Op.Multiply } square && square.A == square.B:
                return Abs(square.A, Math.Sqrt(_spreads.Of(values => values[original.A])), modes);
            case Op.Sqrt or Op.Pow when _g[a].Op != Op.Constant:
                bool mayRunDry = _signs[original.A] == 0 && _g.InputsOf(a).Any(input => input < _states);
                return Root(node, _spreads.Of(values => values[original.A]), mayRunDry);

            // Near ±1 these have lost half their digits, and have a kink that no change of sign gives away.
            case Op.Acos when _g[a].Op == Op.Cos:
                return Abs(Angle(_g.Apply(Op.Sin, _g[a].A), a, modes), Math.PI, modes);
            case Op.Asin when _g[a].Op == Op.Sin:
                return _g.Apply(Op.Atan2, a, Abs(_g.Apply(Op.Cos, _g[a].A), 1, modes));
            case Op.Acos or Op.Asin:
                int inside = _g.Multiply(a, _g.Subtract(_g.One, SquaredWidth(0)));
                Watch(_g.Subtract(_g.One, _g.Multiply(inside, inside)), 0);
                return _g.Apply(op, inside);
            case Op.Atan2:
                return Angle(a, b, modes);
            case Op.Atan when Fraction(a, PoleDepth) is var (top, bottom) && bottom != _g.One:
                int side = SideOfCut(bottom, modes), ahead = _g.Apply(Op.Atan2, top, bottom);
                return Watch(Select(side, ahead, _g.Apply(Op.Atan2, _g.Negate(top), _g.Negate(bottom))), 0);
            case Op.Atan or Op.Tanh or Op.Exp or Op.Cosh:
                Watch(a, TurningWidth);
                return null;
            case Op.Log or Op.Divide or Op.Tan:
                Watch(op == Op.Tan ? _g.Apply(Op.Cos, a) : op == Op.Log ? a : b, 0);
                return null;
            default:
                return null;
        }
    }

    private int Select(int condition, int first, int second) => _g.Apply(Op.Select, condition, first, second);

    private int SquaredWidth(double trace)
    {
        IsSmoothable = true;
        return _g.Add(_g.Multiply(_smoothing, _smoothing), _g.Constant(trace * trace));
    }

    private int Watch(int function, double width)
    {
        if (_g[function].Op != Op.Constant && !Layers.Contains(new(function, width)))
            Layers.Add(new(function, width));
        return function;
    }

    private int Side(int function, bool modes)
    {
        if (modes && !Switches.Contains(function))
            Switches.Add(function);
        return modes ? _g.Apply(Op.Override, _g.Input(_smoothingInput + 1 + Switches.IndexOf(function)), function) : function;
    }

    private int SideOfCut(int function, bool modes)
    {
        if (modes)
            Cuts.Add(function);
        return Side(function, modes);
    }

    private int Abs(int a, double spread, bool modes) => _g.Add(Select(Side(a, modes), a, _g.Negate(a)), Rounding(a, spread));

    /// <summary>
    /// Where the state can take the argument s below 0, the smoothed root is s(s² + w²)^(-1/4) instead. That is odd, so a tank
    /// that runs dry comes to rest at 0, and an iterate that overshoots is led back.
    /// </summary>
    private int Root(Node root, double spread, bool mayRunDry)
    {
        int moved = _g.Add(root.A, _g.Scale(spread, SquaredWidth(Trace)));
        if (!mayRunDry)
            return _g.Apply(root.Op, Watch(moved, 0), root.B);
        int off = _g.Negate(_smoothing), square = _g.Add(_g.Multiply(root.A, root.A), _g.Scale(spread * spread, SquaredWidth(0)));
        int size = Watch(Select(off, moved, _g.Apply(Op.Sqrt, square)), 0);
        Radicands.Add(_g.Scale(1 / spread, root.A));
        return _g.Multiply(Select(off, _g.One, _g.Divide(root.A, size)), _g.Apply(root.Op, size, root.B));
    }

    /// <summary>√(σ² + w²) - |σ|, without cancellation, and 0 without smoothing.</summary>
    private int Rounding(int function, double spread)
    {
        int width = _g.Scale(spread * spread, SquaredWidth(0)), off = _g.Negate(_smoothing);
        int square = _g.Add(_g.Multiply(function, function), width);
        HasKinks = true;
        Watch(Select(off, _g.One, square), 0);
        return Select(off, _g.Zero, _g.Divide(width, _g.Add(_g.Apply(Op.Sqrt, square), _g.Apply(Op.Abs, function))));
    }

    /// <summary>Atan2, whose branches each go on past the cut, by a whole turn.</summary>
    private int Angle(int y, int x, bool modes)
    {
        int angle = _g.Apply(Op.Atan2, y, x), turn = _g.Constant(Math.Tau);
        int upper = Select(angle, angle, _g.Add(angle, turn)), lower = Select(angle, _g.Subtract(angle, turn), angle);
        Watch(_g.Add(_g.Multiply(x, x), _g.Multiply(y, y)), 0);
        return Watch(Select(x, angle, Select(SideOfCut(y, modes), upper, lower)), 0);
    }

    /// <summary>
    /// An expression as a numerator and a denominator that have no pole near the top; the latter is 1 if it has none.
    /// </summary>
    private (int Top, int Bottom) Fraction(int node, int depth)
    {
        (Op op, int a, int b, _, _) = _g[node];
        if (op == Op.Tan)
            return (_g.Apply(Op.Sin, a), _g.Apply(Op.Cos, a));
        if (depth == 0 || op is not (Op.Add or Op.Subtract or Op.Multiply or Op.Divide or Op.Negate))
            return (node, _g.One);
        ((int p, int q), (int r, int s)) = (Fraction(a, depth - 1), Fraction(b, depth - 1));
        return op switch
        {
            Op.Negate => (_g.Negate(p), q),
            Op.Multiply => (_g.Multiply(p, r), _g.Multiply(q, s)),
            Op.Divide when _g[b].Op == Op.Constant => (_g.Divide(p, b), q),
            Op.Divide => (_g.Multiply(p, s), _g.Multiply(q, r)),
            _ => (_g.Apply(op, _g.Multiply(p, s), _g.Multiply(r, q)), _g.Multiply(q, s)),
        };
    }
}
