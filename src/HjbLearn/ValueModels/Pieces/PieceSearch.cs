using static HjbLearn.Programs.Building.Real;

namespace HjbLearn.ValueModels.Pieces;

/// <summary>Writes the procedure that finds the centres of a <see cref="PieceTree"/> that are nearest a point.</summary>
internal sealed class PieceSearch
{
    /// <summary>The neighbours, and the nearest piece that is left out.</summary>
    public const int Found = PieceTable.Neighbours + 1;

    private readonly Code _code = new("nearest", "The nearest centres. Box i holds the boxes 2i and 2i + 1, or else centres.");
    private readonly PieceTree _tree;
    private readonly double[] _turns;
    private readonly Cells _y, _found, _squares;

    private PieceSearch(PieceTree tree, double[] turns) => (_tree, _turns, _y, _found, _squares) =
        (tree, turns, _code.Input("y", turns.Length), _code.Output("found", Found), _code.Array("squares", Found));

    /// <summary>From a point to the numbers of the nearest centres, nearest first. Any that are left over are 0.</summary>
    /// <param name="tree">The centres.</param>
    /// <param name="turns">The period of each axis; 0 where it has none.</param>
    public static Procedure For(PieceTree tree, double[] turns) => new PieceSearch(tree, turns).Write();

    private Procedure Write()
    {
        (int n, int depth) = (_y.Length, 2 + int.Log2(_tree.Leaves));
        Cells boxes = _code.Table(new("piece_box", _tree.Boxes)), centres = _code.Table(_tree.Table);
        Cells nodes = _code.Array("nodes", depth), gaps = _code.Array("gaps", depth);
        (Whole leaves, Whole count, Variable open) =
            (_code.Size(_tree.Leaves), _code.Size(_tree.Count), _code.Variable("open", 0));
        _found.Set(_ => 0);
        _squares.Set(_ => double.PositiveInfinity);
        (nodes[0], gaps[0]) = (1, 0);

        // The nodes that are still to be opened lie on a stack, each with its distance. None is put there twice.
        foreach (Whole _ in _code.Loop(0, 2 * leaves))
        {
            _code.BreakIf(open.Value < 0);
            Whole top = open.Value.ToWhole(depth - 1), node = nodes[top].ToWhole(2 * leaves - 1);
            (Truth matters, Truth branches) = (gaps[top] < _squares[Found - 1], node < leaves);
            open.Value -= 1;
            using (_code.If(matters & branches))
            {
                Cells children = boxes.Row(node.AtMost(_tree.Leaves - 1), 4 * n);
                Real Gap(Cells box) => Distance(a => Greater(Way(box, a) - box[n + a], 0));
                (Real left, Real right, Real first) = (Gap(children), Gap(children[(2 * n)..]), (2 * node).ToReal());

                // The nearer child is searched first.
                Real nearer = Choose(left < right, 0, 1);
                (nodes[top], gaps[top]) = (first + 1 - nearer, Greater(left, right));
                (nodes[top + 1], gaps[top + 1]) = (first + nearer, Lesser(left, right));
                open.Value += 2;
            }

            using (_code.If(matters & !branches))
            {
                Whole leaf = (node - leaves).AtLeast(0), start = leaf * count / leaves;
                Whole size = (leaf + 1) * count / leaves - start;
                foreach (Whole i in _code.Range(size.AtMost(PieceTree.LeafSize)))
                {
                    Whole piece = (start + i).AtMost(_tree.Count - 1);
                    Cells centre = centres.Row(piece, n);
                    Insert(piece, Distance(a => Way(centre, a)));
                }
            }
        }

        return _code.Build();
    }

    private Real Distance(Func<int, Real> along) =>
        Enumerable.Range(0, _y.Length).Select(a => Square(along(a))).Aggregate((sum, square) => sum + square);

    /// <summary>The length of the shorter way round.</summary>
    private Real Way(Cells to, int axis) =>
        Abs(_y[axis] - to[axis]) is var direct && _turns[axis] > 0 ? Lesser(direct, _turns[axis] - direct) : direct;

    /// <summary>A piece that is nearer than the last takes its place, and then passes those that are further.</summary>
    private void Insert(Whole piece, Real square)
    {
        using (_code.If(square < _squares[Found - 1]))
        {
            Real number = piece.ToReal();
            (_squares[Found - 1], _found[Found - 1]) = (square, number);
            foreach (Whole back in _code.Loop(0, Found - 1))
            {
                Whole place = Found - 2 - back;
                Real before = _squares[place];
                _code.BreakIf(before <= square);
                (_squares[place + 1], _found[place + 1]) = (before, _found[place]);
                (_squares[place], _found[place]) = (square, number);
            }
        }
    }
}
