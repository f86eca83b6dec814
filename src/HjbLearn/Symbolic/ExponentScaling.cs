namespace HjbLearn.Symbolic;

/// <summary>
/// Rewrites a tape so that a quotient, product, power or logarithm of exponentials survives where they overflow, as sigmoids,
/// softplus, log-sum-exp and log cosh do when they are sharp.
/// </summary>
/// <remarks>
/// Whatever is built from Exp, Cosh or Sinh by arithmetic is also carried as m·eˢ. The shift s takes up what an argument has
/// beyond <see cref="Limit"/>. The result does not depend on s, so s is frozen: it has no derivative, and no kink. Within the
/// limit it is 0, and every bit is as written.
/// </remarks>
internal static class ExponentScaling
{
    /// <summary>
    /// Beyond this, cosh and sinh are exponentials to the last bit; and a dozen such factors still fit a double.
    /// </summary>
    private const double Limit = 40;

    public static Tape Apply(Tape tape)
    {
        if (!tape.Nodes.Any(node => node.Op is Op.Exp or Op.Cosh or Op.Sinh))
            return tape;
        var g = new ExprGraph();
        var plain = new int[tape.Nodes.Length];
        var scaled = new (int Mantissa, int Shift)[plain.Length];
        var hasPole = new bool[plain.Length];
        bool changed = false;
        for (int i = 0; i < plain.Length; i++)
        {
            Node node = tape.Nodes[i];
            (Op op, int a, int b, _, _) = node.Renumber(plain);
            plain[i] = g.Apply(node.Renumber(plain));
            hasPole[i] = op is Op.Divide or Op.Log or Op.Pow or Op.Tan
                || Enumerable.Range(0, node.Arity).Any(position => hasPole[node.Operand(position)]);
            (int ma, int sa) = node.Arity > 0 ? scaled[node.A] : default;
            (int mb, int sb) = node.Arity > 1 ? scaled[node.B] : default;
            scaled[i] = op switch
            {
                Op.Exp or Op.Cosh or Op.Sinh => Exponential(g, op, a, hasPole[node.A]),
                _ when sa == g.Zero && sb == g.Zero => (plain[i], g.Zero),
                Op.Add or Op.Subtract => Sum(g, op, scaled[node.A], scaled[node.B]),
                Op.Negate => (g.Negate(ma), sa),
                Op.Multiply => (g.Multiply(ma, mb), g.Add(sa, sb)),
                Op.Divide => (g.Divide(ma, mb), g.Subtract(sa, sb)),
                Op.Sqrt => (g.Apply(op, ma), g.Scale(0.5, sa)),
                Op.Pow when g[b].Op == Op.Constant => (g.Apply(op, ma, b), g.Multiply(b, sa)),
                Op.Log => (g.Add(g.Apply(op, ma), sa), g.Zero),
                _ => (plain[i], g.Zero),
            };

            // Only these can be moderate where an operand is huge.
            bool first = sa != g.Zero, second = sb != g.Zero;
            if (op is Op.Log or Op.Sqrt or Op.Pow ? first : second && (op == Op.Divide || (op == Op.Multiply && first)))
                (plain[i], changed) = (g.Multiply(scaled[i].Mantissa, g.Apply(Op.Exp, scaled[i].Shift)), true);
        }

        return changed ? g.ToTape(tape.InputCount, [.. tape.Outputs.Select(output => plain[output])]) : tape;
    }

    private static (int, int) Exponential(ExprGraph g, Op op, int a, bool hasPole)
    {
        int above = g.Subtract(a, g.Constant(Limit)), below = g.Add(a, g.Constant(Limit));
        int beyond = g.Apply(Op.Select, above, above, g.Apply(Op.Select, below, g.Zero, below));

        // At a pole of the argument, as in Exp(-1/x) at 0, an infinite shift would leave NaN. Lead(a, a) is NaN only there.
        int excess = g.Apply(Op.Override, hasPole ? g.Apply(Op.Select, g.Apply(Op.Lead, a, a), beyond, g.Zero) : beyond, g.Zero);
        return (g.Apply(op, g.Subtract(a, excess)), op == Op.Exp ? excess : g.Apply(Op.Select, excess, excess, g.Negate(excess)));
    }

    private static (int, int) Sum(ExprGraph g, Op op, (int Mantissa, int Shift) a, (int Mantissa, int Shift) b)
    {
        int shift = g.Apply(Op.Select, g.Subtract(a.Shift, b.Shift), a.Shift, b.Shift);
        int Part((int Mantissa, int Shift) term) => g.Multiply(term.Mantissa, g.Apply(Op.Exp, g.Subtract(term.Shift, shift)));
        return (g.Apply(op, Part(a), Part(b)), shift);
    }
}
