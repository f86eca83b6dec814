namespace HjbLearn.Formats.C;

/// <summary>
/// A <see cref="ControlSearch"/> as C: the steps of <see cref="SmallProgram{T}"/> and <see cref="ActiveSet{T}"/>, which explain
/// them. The tests hold the two to the same results.
/// </summary>
internal sealed class CSearch(ControlSearch search, CDialect c)
{
    /// <summary>What its four tables take for each control, in single precision.</summary>
    public const int BytesEach = 4 * sizeof(float);

    private readonly ProgramShape _shape = search.Shape;

    /// <summary>The length of its functions' local arrays and numbers together, with room for the further frames.</summary>
    public int StackReals => _shape.Room + CTape.Locals(search.Tape) + 200;

    public string Work => $"at most {_shape.Iterations} steps of a search, each of {CTape.Locals(search.Tape)} operations and " +
        $"a projection on {2 * _shape.Size + _shape.Rows} limits" +
        (_shape.IsCurved ? $", then {ProgramShape.Bisections + 1} steps without a projection" : "");

    private string Sqrt => c.Function("sqrt");

    private string Abs => c.Function("fabs");

    private bool IsSingle => c.RealBytes == sizeof(float);

    /// <summary>
    /// The search as it rounds in single precision: from a guess and a context to the control, or null. For one thread.
    /// </summary>
    public static Func<float[], float[], float[]?> InFloat(ControlSearch search)
    {
        var room = new float[search.Shape.Room];
        int inputs = search.Shape.Inputs;
        var program = new SmallProgram<float>(
            search.Shape, (ref readonly _, ref _) =>
                CTape.EvaluateInFloat(search.Tape, room.AsSpan(0, inputs)).CopyTo(room, inputs));
        return (guess, context) =>
        {
            for (int j = 0; j < search.Units.Length; j++)
                room[j] = guess[j] / (float)search.Units[j];
            context.CopyTo(room, search.ContextStart);
            return program.Minimise(room) ? [.. search.Units.Select((unit, j) => room[j] * (float)unit)] : null;
        };
    }

    /// <summary>The statements that take the guess in v to the control, given the C for each entry of the context.</summary>
    public IEnumerable<string> Call(Func<int, string> context) =>
    [
        "{",
        $"    {c.Real} in[{_shape.Inputs}];",
        .. search.Units.Select((unit, j) => $"    in[{j}] = v[{j}] / {c.Literal(unit)};"),
        .. Enumerable.Range(0, _shape.Inputs - search.ContextStart)
        .Select(i => $"    in[{search.ContextStart + i}] = {context(i)};"),
        "    finite = finite && minimise(in);",
        .. search.Units.Select((unit, j) => $"    v[{j}] = in[{j}] * {c.Literal(unit)};"),
        "}",
    ];

    public string Source() => $$"""
        /* The control minimises a function of M unknowns, within their bounds and under ROWS limits in order of priority. */
        enum { M = {{_shape.Size}}, ROWS = {{_shape.Rows}}, HARD = {{_shape.HardRows}},
               ALL = 2 * M + ROWS, VALUES = 1 + M + M * M };
        typedef {{c.Real}} real;

        {{c.Table("least", _shape.Lower)}}
        {{c.Table("most", _shape.Upper)}}
        {{c.Table("stride", _shape.Reach)}}
        {{c.Table("inner", _shape.Inside)}}

        /* From the unknowns, the hard rows' multipliers and the context to the function, its gradient, the Lagrangian's
           Hessian, the rows and their Jacobian. */
        static void model(const real *in, real *out)
        {
        {{string.Join('\n', new CTape(search.Tape, c, i => $"in[{i}]").Statements("out").Select(line => "    " + line))}}
        }

        {{Projection()}}

        {{Iteration()}}
        """;

    private string Projection() => $$"""
        /* The projection of y on the half-spaces row.y <= side, with its multipliers and its active rows. */
        struct projection {
            real y[M], row[ALL][M], side[ALL], nu[ALL], part[M + 1][M], share[M + 1][M];
            int active[M + 1], count;
        };

        static real lesser(real a, real b) { return a < b ? a : b; }

        static real greater(real a, real b) { return a > b ? a : b; }

        static real dot(const real *a, const real *b)
        {
            real sum = a[0] * b[0];
            int j;
            for (j = 1; j < M; j++)
                sum += a[j] * b[j];
            return sum;
        }

        /* Splits a row into its shares of the active ones and the part that they leave free. */
        static void resolve(struct projection *s, int row)
        {
            int i, j, k;
            for (i = 0; i <= s->count; i++) {
                for (j = 0; j < M; j++)
                    s->part[i][j] = s->row[i < s->count ? s->active[i] : row][j];
                for (k = 0; k < i && k < M; k++) {
                    s->share[i][k] = dot(s->part[k], s->part[i]) / dot(s->part[k], s->part[k]);
                    for (j = 0; j < M; j++)
                        s->part[i][j] -= s->share[i][k] * s->part[k][j];
                }
            }
            for (i = (s->count < M ? s->count : M) - 1; i > 0; i--)
                for (k = 0; k < i; k++)
                    s->share[s->count][k] -= s->share[s->count][i] * s->share[i][k];
        }

        /* Moves y into one more half-space, as far as the earlier ones and a multiplier up to the greatest allow. */
        static void follow(struct projection *s, int row, real greatest)
        {
            const real dependent = {{c.Literal(ProgramShape.Dependent(IsSingle))}}, *normal = s->row[row];
            int pass, j;
            for (pass = 0;; pass++) {
                const real *away = s->part[s->count];
                const real *share = s->share[s->count];
                real length, step = greatest - s->nu[row];
                int moves, leaving = -1, joining = -1;

                resolve(s, row);
                length = dot(away, away);
                moves = s->count < M && length > dependent * dot(normal, normal);
                if (moves)
                    step = lesser(greater(dot(normal, s->y) - s->side[row], 0) / length, step);
                for (j = 0; j < s->count; j++) {
                    if (share[j] > 0 && s->nu[s->active[j]] < step * share[j]) {
                        step = s->nu[s->active[j]] / share[j];
                        leaving = j;
                    }
                }
                for (j = 0; moves && j < row; j++) {
                    const real closing = -dot(s->row[j], away), slack = greater(s->side[j] - dot(s->row[j], s->y), 0);
                    if (slack < step * closing && closing * closing > dependent * length * dot(s->row[j], s->row[j])) {
                        step = slack / closing;
                        leaving = -1;
                        joining = j;
                    }
                }
                for (j = 0; moves && j < M; j++)
                    s->y[j] -= step * away[j];
                s->nu[row] += step;
                for (j = 0; j < s->count; j++)
                    s->nu[s->active[j]] = j == leaving ? 0 : greater(s->nu[s->active[j]] - step * share[j], 0);
                if (pass == 2 * M + 4 || (leaving < 0 && joining < 0)) {
                    const int released = {{(_shape.Shares ? $"s->nu[row] > greatest * {c.Literal(ProgramShape.Spent)}" : "0")}};
                    s->side[row] = released ? (real)INFINITY : dot(normal, s->y);
                    if (moves && !released)
                        s->active[s->count++] = row;
                    return;
                }
                if (leaving >= 0)
                    s->active[leaving] = s->active[--s->count];
                else
                    s->active[s->count++] = joining;
            }
        }
        """;

    private string Iteration() => $$"""
        static void whiten(const real *factor, real *vector)
        {
            int i, k;
            for (i = 0; i < M; i++) {
                for (k = 0; k < i; k++)
                    vector[i] -= factor[i * M + k] * vector[k];
                vector[i] *= factor[i * M + i];
            }
        }

        /* Leaves the quadratic model's step in y, and returns its squared length in the Hessian's metric. */
        static real newton_step(struct projection *s, const real *u, const real *origin, real *out)
        {
            const real flat = {{c.Literal(ProgramShape.LeastCurvature)}};
            real *factor = out + 1 + M, size = 0;
            int i, j, k;

            for (i = 0; i < M; i++) {
                for (j = 0; j <= i; j++) {
                    real entry = factor[i * M + j];
                    for (k = 0; k < j; k++)
                        entry -= factor[i * M + k] * factor[j * M + k];
                    factor[i * M + j] = j < i ? entry * factor[j * M + j] : 1 / {{Sqrt}}(greater(flat, {{Abs}}(entry)));
                }
            }
            for (i = 0; i < ALL; i++) {
                k = i < 2 * M ? i / 2 : 0;
                for (j = 0; j < M; j++)
                    s->row[i][j] = i >= 2 * M ? out[VALUES + ROWS + (i - 2 * M) * M + j] : j != k ? 0 : i % 2 ? -1 : 1;
                whiten(factor, s->row[i]);
                s->side[i] = i >= 2 * M ? -out[VALUES + i - 2 * M]
                    : lesser(i % 2 ? u[k] - least[k] : most[k] - u[k], greater(stride[k], {{Abs}}(u[k] - origin[k]) / 2));
            }
            for (j = 0; j < M; j++)
                s->y[j] = -out[1 + j];
            whiten(factor, s->y);
            s->count = 0;
            for (i = 0; i < ALL; i++) {
                s->nu[i] = 0;
                if (dot(s->row[i], s->y) > s->side[i])
                    follow(s, i, i < 2 * M + HARD ? {{c.Literal(ProgramShape.HardPrice)}} : {{c.Literal(ProgramShape.Price)}});
            }
            for (i = M - 1; i >= 0; i--) {
                size += s->y[i] * s->y[i];
                for (k = i + 1; k < M; k++)
                    s->y[i] -= factor[k * M + i] * s->y[k];
                s->y[i] *= factor[i * M + i];
            }
            return size;
        }

        static real merit(const real *out, real weight)
        {
            real sum = out[0];
            int i;
            for (i = 0; i < M; i++)
                sum = isfinite(out[1 + i]) ? sum : (real)INFINITY;
            for (i = 0; i < ROWS; i++)
                sum += out[VALUES + i] > 0 ? weight * out[VALUES + i] : 0;
            return sum;
        }

        /* Bisects the way from the inner point for the last one that keeps the hard rows. If none does, u stays. */
        static void fall_back(real *u, real *outer, real *out)
        {
            real kept = 0, passed = 1, next = 1;
            int j, k;

            for (j = 0; j < M; j++)
                outer[j] = u[j];
            for (k = 0; k <= {{ProgramShape.Bisections}} && kept < 1; k++) {
                int keeps = 1;
                for (j = 0; j < M; j++)
                    u[j] = greater(least[j], lesser(most[j], inner[j] + next * (outer[j] - inner[j])));
                model(u, out);
                for (j = 0; j < HARD; j++)
                    keeps = keeps && out[VALUES + j] <= 0;
                kept = keeps ? next : kept;
                passed = keeps ? passed : next;
                next = (kept + passed) / 2;
            }
            for (j = 0; j < M; j++)
                u[j] = greater(least[j], lesser(most[j], inner[j] + (kept > 0 ? kept : 1) * (outer[j] - inner[j])));
        }

        /* Sequential quadratic programming from the guess at the front of the model's input, in place. 0 if it is not finite. */
        static int minimise(real *u)
        {
            const real converged = {{c.Literal(ProgramShape.Converged(IsSingle))}};
            struct projection s = { {0}, { {0} }, {0}, {0}, { {0} }, { {0} }, {0}, 0 };
            real out[{{_shape.Outputs}}], origin[M], from[M], weight = 0;
            int iteration, j, k;

            for (j = 0; j < M; j++)
                from[j] = origin[j] = u[j] = greater(least[j], lesser(most[j], u[j]));
            for (j = 0; j < HARD; j++)
                u[M + j] = 0;
            model(u, out);
            for (iteration = 1;; iteration++) {
                const real size = newton_step(&s, u, origin, out);
                const int checks = {{(_shape.Backtracks ? $"size > {c.Literal(ProgramShape.Trusted)}" : "0")}};
                int done = size <= converged, met;
                real before;

                for (j = 0; j < M; j++) {
                    done &= {{(_shape.Backtracks ? "s.y[j] <= u[j] - least[j] && -s.y[j] <= most[j] - u[j]" : "1")}};
                    from[j] = isfinite(size) ? u[j] : from[j];
                    u[j] = isfinite(size) ? greater(least[j], lesser(most[j], u[j] + s.y[j])) : from[j];
                }
                for (j = 0, met = done; j < HARD; j++)
                    met = met && s.nu[2 * M + j] <= {{c.Literal(ProgramShape.Spent * ProgramShape.HardPrice)}};
                if ({{(_shape.IsCurved ? $"(done || iteration == {_shape.Iterations})" : "0")}} && isfinite(size) && !met)
                    fall_back(u, from, out);
                if (!isfinite(size) || done || iteration == {{_shape.Iterations}})
                    return isfinite(size) || iteration > 1;
                for (j = 0; j < HARD; j++)
                    u[M + j] = s.nu[2 * M + j];
                for (j = 2 * M; checks && j < ALL; j++)
                    weight = greater(weight, 2 * s.nu[j]);
                before = merit(out, weight);
                model(u, out);
                for (k = 0; checks && k < {{ProgramShape.Halvings}} && !(merit(out, weight) <= before); k++) {
                    for (j = 0; j < M; j++)
                        u[j] = (u[j] + from[j]) / 2;
                    model(u, out);
                }
            }
        }
        """;
}
