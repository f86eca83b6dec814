using static HjbLearn.Programs.Building.Real;

namespace HjbLearn.ValueModels.Pieces;

/// <summary>The procedures that blend the pieces nearest a state into a gradient.</summary>
/// <remarks>
/// V is the least of several smooth branches. At the offset d from its centre, with r = |d|, a piece predicts the value q and the
/// gradient p = g + Hd of its own branch, and has a penalty e that bounds the error of q:
/// <code>
/// e = C r (r² + 0.3 |Hd|²) / (1 - r⁴/R⁴)
/// </code>
/// R is the distance of the nearest piece that is left out, so a piece has lost all weight by the time that it is replaced.
/// <code>
/// 1. Choose the branch. q + e is an upper bound of V, and those bounds within min e of the least share the say.
/// 2. Weigh every piece by 1/e, and by how well its gradient agrees with that branch's.
/// 3. Take the mean of g + ½H(d + d̄), where d̄ is the mean offset. On one branch its error is of the order of |d̄|², where
///    that of the mean of p has the mean of |d|²; and d̄ is small, since the pieces lie all round.
/// </code>
/// Every weight is continuous in the state, so the control is too. Across a kink it changes within a layer as thin as the pieces
/// can place it, and the closed loop leaves that layer, since both branches lead away from it.
/// </remarks>
internal sealed class PieceCode(PieceTable table)
{
    /// <summary>The entries of an expansion to a state: r², q and r (r² + 0.3 |Hd|²), and then d and p.</summary>
    public const int Square = 0, Value = 1, Shape = 2, Offset = 3;

    /// <summary>The weight of |Hd|² in a penalty. Where V is steep its curvature also changes fast.</summary>
    private const double Steepness = 0.3;

    /// <summary>A gradient agrees if its squared miss is within this many times (e/r)², which bounds its own error.</summary>
    private const double Agreement = 4;

    /// <summary>Added to r² and to 1 - r⁴/R⁴, so that no weight is 0/0 or beyond the range of a float.</summary>
    private const double Blur = 1e-6;

    private const int Found = PieceSearch.Found;

    private readonly Table _expansions = new("piece_expansion", table.Expansions);
    private readonly int _n = table.Units.Dimension, _asked = Math.Min(PieceTable.Neighbours, table.Count);

    /// <summary>The length of one expansion to a state.</summary>
    public int Width => Offset + 2 * _n;

    /// <summary>From a state to its place y in the pieces' units, within half a turn of the origin.</summary>
    private Procedure Place => field ??= WritePlace();

    /// <summary>From y to the pieces that are found for it.</summary>
    private Procedure Search => field ??= PieceSearch.For(table.Tree, table.Units.Turns);

    /// <summary>From y and those pieces to their expansions to y. The last has only r², which is R².</summary>
    private Procedure Expand => field ??= WriteExpand();

    /// <summary>
    /// From the pieces and their expansions to the gradient in the user's units; and each piece's penalty, say and weight.
    /// </summary>
    private Procedure Blend => field ??= WriteBlend();

    /// <summary>The same for C#. Pieces that are being calibrated have no penalties yet, and cannot be blended.</summary>
    public Runner Placer => field ??= new(Place);

    public Runner Searcher => field ??= new(Search);

    public Runner Expander => field ??= new(Expand);

    public Runner Blender => field ??= new(Blend);

    /// <summary>Writes the calls from a state to the gradient.</summary>
    public void Lower(Code code, Cells x, Cells gradient)
    {
        Cells y = code.Result("y", Place, x), found = code.Result("found", Search, y);
        code.Result("weights", Blend, found, code.Result("near", Expand, y, found), gradient);
    }

    private Procedure WritePlace()
    {
        var code = new Code("place", "The state in the units of the pieces.");
        (Cells x, Cells y, PieceUnits units) = (code.Input("x", _n), code.Output("y", _n), table.Units);
        foreach ((int a, double turn) in units.Turns.Index())
        {
            Real scaled = (x[a] - units.Origin[a]) * units.Scales[a];
            y[a] = turn > 0 ? scaled - turn * Floor(scaled / turn + 0.5) : scaled;
        }

        return code.Build();
    }

    private Procedure WriteExpand()
    {
        var code = new Code("expand", "What each piece says at y. It has a value, a gradient and a Hessian's upper triangle.");
        Cells y = code.Input("y", _n), found = code.Input("found", Found), near = code.Output("near", Found * Width);
        Cells centres = code.Table(table.Tree.Table), expansions = code.Table(_expansions);
        near[(Found - 1) * Width + Square] = double.PositiveInfinity;
        foreach (Whole i in code.Loop(0, Math.Min(Found, table.Count)))
        {
            (Whole number, Cells own) = (Number(code, found[i]), near.Row(i, Width));
            (Cells centre, Cells piece) = (centres.Row(number, _n), expansions.Row(number, PieceTable.Stride(_n)));
            Real[] d = Each(a => y[a] - centre[a] is var direct && table.Units.Turns[a] is > 0 and var turn
                ? direct - Choose(direct > turn / 2, turn, Choose(direct < -turn / 2, -turn, 0))
                : direct);
            Real[] g = Each(a => piece[1 + a]), bend = Times(piece, d);
            Real square = own[Square] = Sum(a => d[a] * d[a]);
            own[Value] = piece[0] + Sum(a => d[a] * (g[a] + 0.5 * bend[a]));
            own[Shape] = Sqrt(square + Blur) * (square + Blur + Steepness * Sum(a => bend[a] * bend[a]));
            for (int a = 0; a < _n; a++)
                (own[Offset + a], own[Offset + _n + a]) = (d[a], g[a] + bend[a]);
        }

        return code.Build();
    }

    private Procedure WriteBlend()
    {
        const int Size = PieceTable.Neighbours;
        var code =
            new Code("blend", "The least bounds on V choose a branch, and the pieces that agree with it give the gradient.");
        Cells found = code.Input("found", Found), near = code.Input("near", Found * Width);
        Cells gradient = code.Output("gradient", _n), shares = code.Output("shares", 3 * Size);
        (Cells penalties, Cells says, Cells weights) = (shares[..Size], shares[Size..(2 * Size)], shares[(2 * Size)..]);
        Cells growths = code.Table(new("piece_penalty", table.Penalties)), expansions = code.Table(_expansions);
        Variable bound = code.Variable("bound", double.PositiveInfinity), width = code.Variable("width", double.PositiveInfinity);
        foreach (Whole i in code.Loop(0, _asked))
        {
            Cells own = near.Row(i, Width);
            Real ratio = own[Square] / (near[Size * Width + Square] + Blur);
            Real penalty = penalties[i] = growths[Number(code, found[i])] * own[Shape] / (1 - ratio * ratio + Blur);
            (bound.Value, width.Value) = (Lesser(own[Value] + penalty, bound.Value), Lesser(penalty, width.Value));
        }

        // Gives each piece a weight, and takes the mean of a vector for each.
        Real[] Mean(Cells into, Func<Whole, Cells, Real> weight, Func<Whole, Cells, Real[]> vector)
        {
            Variable[] sums = [.. Enumerable.Range(0, _n + 1).Select(_ => code.Variable("sum", 0))];
            foreach (Whole i in code.Loop(0, _asked))
            {
                Cells own = near.Row(i, Width);
                Real share = into[i] = weight(i, own);
                sums[_n].Value += share;
                foreach ((int a, Real entry) in vector(i, own).Index())
                    sums[a].Value += share * entry;
            }

            return Each(a => sums[a].Value / sums[_n].Value);
        }

        Real[] Slope(Cells own) => Each(a => own[Offset + _n + a]);
        Real[] branch = Mean(
            says, (i, own) => Real.Square(Greater(1 - (own[Value] + penalties[i] - bound.Value) / width.Value, 0)),
            (_, own) => Slope(own));
        Real Weight(Whole i, Cells own)
        {
            (Real penalty, Real miss) = (penalties[i], Sum(a => Real.Square(own[Offset + _n + a] - branch[a])));
            Real discord = 1 + miss * (own[Square] + Blur) / (Agreement * penalty) / penalty;
            return width.Value / penalty / discord / discord;
        }

        Real[] middle = Mean(weights, Weight, (_, own) => Each(a => own[Offset + a]));
        Real[] twice = Mean(weights, (i, _) => weights[i], (i, own) =>
        {
            Cells piece = expansions.Row(Number(code, found[i]), PieceTable.Stride(_n));
            return [.. Times(piece, middle).Zip(Slope(own)).Select((pair, a) => pair.First + (pair.Second + piece[1 + a]))];
        });
        for (int a = 0; a < _n; a++)
            gradient[a] = twice[a] * (table.Units.Scales[a] * table.Units.Value / 2);
        return code.Build();
    }

    private Whole Number(Code code, Real found) => found.ToWhole(code.Size(table.Count - 1));

    /// <summary>The product of a piece's packed Hessian and a vector.</summary>
    private Real[] Times(Cells piece, Real[] vector) =>
        Each(a => Sum(b => piece[1 + _n + PackedSymmetric.Index(Math.Min(a, b), Math.Max(a, b), _n)] * vector[b]));

    /// <summary>A piece has few axes, so they are written out, and its vectors stay in registers.</summary>
    private Real[] Each(Func<int, Real> entry) => [.. Enumerable.Range(0, _n).Select(entry)];

    private Real Sum(Func<int, Real> term) => Each(term).Aggregate((sum, next) => sum + next);
}
