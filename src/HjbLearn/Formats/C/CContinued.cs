namespace HjbLearn.Formats.C;

/// <summary>A model's C with its <see cref="LinearContinuation"/>.</summary>
internal sealed class CContinued(ICValueModel inner, LinearContinuation continuation, ReadAxes reads) : ICValueModel
{
    public string Work => inner.Work;

    public int StackReals => inner.StackReals + continuation.Box.Dimension;

    public string Source(CDialect c, string name)
    {
        (int n, string real) = (continuation.Box.Dimension, c.Real);
        (int first, int count) = reads.Run;
        return $$"""
            /* Outside this box, the state is held back to a point z near it, and the gradient continues linearly. */
            {{c.Table("lower", continuation.Box.Lower)}}
            {{c.Table("upper", continuation.Box.Upper)}}
            {{c.Table("reach", Enumerable.Range(0, n).Select(axis => continuation.Reach * continuation.Box.HalfWidth(axis)))}}
            {{c.Table("hessian", continuation.Hessian.Chunk(n).SelectMany(row => row[first..(first + count)]))}}

            {{inner.Source(c, "inner_costate")}}

            static void {{name}}(const {{real}} *x, {{real}} *p)
            {
                {{real}} z[{{n}}];
                long i, j, outside = 0;

                for (i = 0; i < {{n}}; i++) {
                    z[i] = x[i];
                    if (x[i] < lower[i] || x[i] > upper[i]) {
                        const {{real}} face = x[i] < lower[i] ? lower[i] : upper[i], beyond = (x[i] - face) / reach[i];
                        z[i] = face + reach[i] * beyond / {{c.Function("hypot")}}(1, beyond);
                        outside = 1;
                    }
                }
                inner_costate(z, p);
                for (i = 0; outside && i < {{n}}; i++) {
                    for (j = 0; j < {{count}} && (x[i] < lower[i] || x[i] > upper[i]); j++)
                        p[{{first}} + j] += hessian[i * {{count}} + j] * (x[i] - z[i]);
                }
            }
            """;
    }

    public Func<float[], float[]> CostateInFloat()
    {
        Func<float[], float[]> costate = inner.CostateInFloat();
        return x =>
        {
            float[] z = [.. x.Select(HoldBack)];
            return Continue(continuation, x, z, costate(z));
        };
    }

    /// <summary>Adds H(x - z) to the costate p at z, in single precision, and returns it.</summary>
    public static float[] Continue(LinearContinuation continuation, float[] x, float[] z, float[] p)
    {
        for (int i = 0; i < x.Length; i++)
        {
            for (int j = 0; j < x.Length && x[i] != z[i]; j++)
                p[j] += (float)continuation.Hessian[i * x.Length + j] * (x[i] - z[i]);
        }

        return p;
    }

    public ICValueModel? OnBox(Box box) =>
        inner.OnBox(box) is { } restated ? new CContinued(restated, continuation, reads) : null;

    private float HoldBack(float x, int axis)
    {
        Box box = continuation.Box;
        float face = Math.Clamp(x, (float)box.Lower[axis], (float)box.Upper[axis]);
        float reach = (float)(continuation.Reach * box.HalfWidth(axis)), beyond = (x - face) / reach;
        return x == face ? x : face + reach * beyond / (float)double.Hypot(1, beyond);
    }
}
