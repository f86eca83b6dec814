namespace HjbLearn.Formats.C;

/// <summary>
/// A model of local pieces as C, without its continuation. It takes the steps of <see cref="PieceTree"/> and
/// <see cref="Neighbourhood{T}"/> in their order, so the two must change together; the tests hold those to the compiled code.
/// </summary>
internal sealed class CPieces(PieceModel model, ReadAxes reads) : ICValueModel
{
    private readonly CPolynomial? _home = model.Home is null ? null : new(model.Home.Quadratic, reads);
    private readonly PieceTable _table = model.Table;

    public string Work => $"at most {PieceTable.Work(_table.Count)}";

    public int StackReals => Neighbourhood<float>.Room(Inputs) + 4 * Inputs + 2 * (Asked + 1) + 3 * Depth
        + (_home?.StackReals ?? 0) + CTape.Locals(model.Home?.Share);

    private int Inputs => _table.Units.Dimension;

    private int Asked => Math.Min(PieceTable.Neighbours, _table.Count);

    private int Depth => 2 + int.Log2(_table.Tree.Leaves);

    public string Source(CDialect c, string name) => string.Join(
        "\n\n",
        [.. _home is null ? [] : new[] { _home.Source(c, "quadratic") }, Tables(c), Search(c), Blend(c), Costate(c, name)]);

    public Func<float[], float[]> CostateInFloat()
    {
        Func<float[], float[]>? quadratic = _home?.CostateInFloat();
        return x =>
        {
            float share = model.Home is null ? 0 : CTape.EvaluateInFloat(model.Home.Share, x)[0];
            float[] point = [.. x, .. model.Fixed.Select(p => (float)p)];
            PieceModel.Ask<float>(_table, point, point);
            return share > 0 ? [.. quadratic!(x).Zip(point, (near, far) => share * near + (1 - share) * far)] : point[..x.Length];
        };
    }

    public ICValueModel? OnBox(Box box) => null;

    private string Tables(CDialect c) => $$"""
        /* The pieces are in the units y = (x - origin) * unit, in which an axis repeats after a turn. */
        {{c.Table("piece_origin", _table.Units.Origin)}}
        {{c.Table("piece_unit", _table.Units.Scales)}}
        {{c.Table("piece_turn", _table.Units.Turns)}}

        /* Each has a centre; a value, a gradient and a Hessian's upper triangle; and a bound on how fast its error grows. */
        {{c.Table("piece_centre", _table.Tree.Centres)}}
        {{c.Table("piece_expansion", _table.Expansions)}}
        {{c.Table("piece_penalty", _table.Penalties)}}

        /* A tree of boxes, each a middle and half-widths. Box i holds the boxes 2i and 2i + 1; the last half hold the centres. */
        {{c.Table("piece_box", _table.Tree.Boxes)}}
        """;

    private string Search(CDialect c)
    {
        (int n, string real, int leaves, int last) = (Inputs, c.Real, _table.Tree.Leaves, PieceTable.Neighbours);
        return $$"""
            /* The squared distance to a centre, or to a box about it, the shorter way round. */
            static {{real}} piece_gap(const {{real}} *y, const HJBLEARN_TABLE float *middle, int is_box)
            {
                {{real}} square = 0;
                int a;

                for (a = 0; a < {{n}}; a++) {
                    {{real}} way = {{c.Function("fabs")}}(y[a] - ({{real}})middle[a]);
                    way = way < piece_turn[a] - way ? way : piece_turn[a] - way;
                    if (is_box)
                        way = way > ({{real}})middle[{{n}} + a] ? way - ({{real}})middle[{{n}} + a] : 0;
                    square += way * way;
                }
                return square;
            }

            /* The nearest centres and their squared distances, nearest first. */
            static void piece_search(const {{real}} *y, long *found, {{real}} *squares)
            {
                long nodes[{{Depth}}] = {1}, k, end;
                {{real}} gaps[{{Depth}}] = {0};
                int top = 1, place;

                for (place = 0; place <= {{last}}; place++) {
                    found[place] = 0;
                    squares[place] = ({{real}})INFINITY;
                }
                while (top > 0) {
                    const long node = nodes[--top];
                    if (!(gaps[top] < squares[{{last}}]))
                        continue;
                    if (node < {{leaves}}) {
                        const {{real}} left = piece_gap(y, piece_box + {{4 * n}} * node, 1);
                        const {{real}} right = piece_gap(y, piece_box + {{4 * n}} * node + {{2 * n}}, 1);
                        nodes[top] = 2 * node + (left < right);
                        gaps[top++] = left < right ? right : left;
                        nodes[top] = 2 * node + !(left < right);
                        gaps[top++] = left < right ? left : right;
                        continue;
                    }
                    k = (node - {{leaves}}) * {{_table.Count}};
                    for (end = (k + {{_table.Count}}) / {{leaves}}, k /= {{leaves}}; k < end; k++) {
                        const {{real}} square = piece_gap(y, piece_centre + {{n}} * k, 0);
                        if (!(square < squares[{{last}}]))
                            continue;
                        for (place = {{last}}; place > 0 && squares[place - 1] > square; place--) {
                            squares[place] = squares[place - 1];
                            found[place] = found[place - 1];
                        }
                        squares[place] = square;
                        found[place] = k;
                    }
                }
            }
            """;
    }

    private string Blend(CDialect c)
    {
        (int n, int count, string real, string half) = (Inputs, Asked, c.Real, c.Literal(0.5));
        (int stride, int edge, string blur) = (PieceTable.Stride(n), PieceTable.Neighbours, c.Literal(Neighbourhood<float>.Blur));
        string steepness = c.Literal(Neighbourhood<float>.Steepness), agreement = c.Literal(Neighbourhood<float>.Agreement);
        return $$"""
            /* Adds the product of a packed symmetric matrix and a vector. */
            static void piece_product(const HJBLEARN_TABLE float *packed, const {{real}} *vector, {{real}} *sum)
            {
                int a, b;

                for (a = 0; a < {{n}}; a++) {
                    sum[a] += ({{real}})*packed++ * vector[a];
                    for (b = a + 1; b < {{n}}; b++, packed++) {
                        sum[a] += ({{real}})*packed * vector[b];
                        sum[b] += ({{real}})*packed * vector[a];
                    }
                }
            }

            /* Scales the weights to a sum of 1, and takes the mean of a vector for each piece. */
            static void piece_mean({{real}} *weights, const {{real}} *rows, {{real}} *mean)
            {
                {{real}} total = 0;
                int i, a;

                for (i = 0; i < {{count}}; i++)
                    total += weights[i];
                for (i = 0; i < {{count}}; i++)
                    weights[i] /= total;
                for (a = 0; a < {{n}}; a++) {
                    mean[a] = 0;
                    for (i = 0; i < {{count}}; i++)
                        mean[a] += weights[i] * rows[{{n}} * i + a];
                }
            }

            /* The gradient of the cheapest branch at the state y, in its place. */
            static void piece_gradient({{real}} *y)
            {
                {{real}} squares[{{edge + 1}}], bounds[{{count}}], penalties[{{count}}], weights[{{count}}];
                {{real}} offsets[{{count * n}}], slopes[{{count * n}}] = {0}, mean[{{n}}], twice[{{n}}];
                {{real}} bound = ({{real}})INFINITY, width = bound;
                long found[{{edge + 1}}];
                int i, a;

                for (a = 0; a < {{n}}; a++) {
                    y[a] = (y[a] - piece_origin[a]) * piece_unit[a];
                    y[a] -= piece_turn[a] * {{c.Function("floor")}}(y[a] / piece_turn[a] + {{half}});
                }
                piece_search(y, found, squares);

                /* Each piece's value plus its penalty bounds V from above. The penalty is endless at the first piece left out. */
                for (i = 0; i < {{count}}; i++) {
                    const HJBLEARN_TABLE float *piece = piece_expansion + {{stride}} * found[i];
                    const {{real}} square = squares[i] + {{blur}}, ratio = squares[i] / (squares[{{edge}}] + {{blur}});
                    {{real}} *d = offsets + {{n}} * i, *slope = slopes + {{n}} * i, value = ({{real}})piece[0], bend = 0;
                    for (a = 0; a < {{n}}; a++) {
                        d[a] = y[a] - ({{real}})piece_centre[{{n}} * found[i] + a];
                        if ({{c.Function("fabs")}}(d[a] + d[a]) > piece_turn[a])
                            d[a] -= d[a] > 0 ? piece_turn[a] : -piece_turn[a];
                    }
                    piece_product(piece + {{1 + n}}, d, slope);
                    for (a = 0; a < {{n}}; a++) {
                        value += d[a] * (({{real}})piece[1 + a] + {{half}} * slope[a]);
                        bend += slope[a] * slope[a];
                        slope[a] += ({{real}})piece[1 + a];
                    }
                    penalties[i] = ({{real}})piece_penalty[found[i]]
                        * ({{c.Function("sqrt")}}(square) * (square + {{steepness}} * bend)) / (1 - ratio * ratio + {{blur}});
                    bounds[i] = value + penalties[i];
                    bound = bounds[i] < bound ? bounds[i] : bound;
                    width = penalties[i] < width ? penalties[i] : width;
                }

                /* The least bounds choose the branch. Then every piece counts by its nearness, and its agreement with that. */
                for (i = 0; i < {{count}}; i++) {
                    const {{real}} say = 1 - (bounds[i] - bound) / width;
                    weights[i] = say > 0 ? say * say : 0;
                }
                piece_mean(weights, slopes, mean);
                for (i = 0; i < {{count}}; i++) {
                    {{real}} miss = 0, discord;
                    for (a = 0; a < {{n}}; a++)
                        miss += (slopes[{{n}} * i + a] - mean[a]) * (slopes[{{n}} * i + a] - mean[a]);
                    discord = 1 + miss * (squares[i] + {{blur}}) / ({{agreement}} * penalties[i]) / penalties[i];
                    weights[i] = width / penalties[i] / discord / discord;
                }
                piece_mean(weights, offsets, mean);

                /* The mean of g + H (d + mean d) / 2. */
                for (a = 0; a < {{n}}; a++)
                    y[a] = 0;
                for (i = 0; i < {{count}}; i++) {
                    const HJBLEARN_TABLE float *piece = piece_expansion + {{stride}} * found[i];
                    for (a = 0; a < {{n}}; a++)
                        twice[a] = slopes[{{n}} * i + a] + ({{real}})piece[1 + a];
                    piece_product(piece + {{1 + n}}, mean, twice);
                    for (a = 0; a < {{n}}; a++)
                        y[a] += weights[i] * twice[a];
                }
                for (a = 0; a < {{n}}; a++)
                    y[a] *= piece_unit[a] * {{c.Literal(_table.Units.Value / 2)}};
            }
            """;
    }

    private string Costate(CDialect c, string name)
    {
        int n = model.Domain.Dimension;
        string[] point = [.. Enumerable.Range(0, n).Select(a => $"x[{a}]"), .. model.Fixed.Select(c.Literal)];
        string[] lines = model.Home is null ? ["piece_gradient(y);", $"for (a = 0; a < {n}; a++)", "    p[a] = y[a];"] :
        [
            "/* Near the equilibrium a quadratic takes over. */", $"{c.Real} share[1];",
            .. new CTape(model.Home.Share, c, a => $"x[{a}]").Statements("share"),
            "if (share[0] < 1)", "    piece_gradient(y);", "if (share[0] > 0)", "    quadratic(x, p);",
            $"for (a = 0; a < {n}; a++)", "    p[a] = share[0] > 0 ? share[0] * p[a] + (1 - share[0]) * y[a] : y[a];",
        ];
        return $$"""
            static void {{name}}(const {{c.Real}} *x, {{c.Real}} *p)
            {
                {{c.Real}} y[{{Inputs}}] = { {{string.Join(", ", point)}} };
                int a;

                {{string.Join("\n    ", lines)}}
            }
            """;
    }
}
