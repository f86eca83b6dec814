namespace HjbLearn.Formats.C;

/// <summary>
/// A polynomial's C within the ball of its <see cref="TrustRegion"/>. The <see cref="CContinued"/> around it holds the box, and
/// has the table of the Hessian.
/// </summary>
internal sealed class CBall(ICValueModel inner, TrustRegion trust) : ICValueModel
{
    private Box Box => trust.Faces.Box;

    public string Work => inner.Work;

    public int StackReals => inner.StackReals + Box.Dimension;

    public string Source(CDialect c, string name)
    {
        (int n, string real, string reach) = (Box.Dimension, c.Real, c.Literal(trust.Faces.Reach));
        return $$"""
            {{inner.Source(c, "costate_in_ball")}}

            /* Outside this ellipsoid the point is held back along its ray, and the gradient continues linearly. */
            {{c.Table("ball_centre", Enumerable.Range(0, trust.Axes).Select(Box.Centre))}}
            {{c.Table("ball_scale", Enumerable.Range(0, trust.Axes).Select(Scale))}}

            static void {{name}}(const {{real}} *x, {{real}} *p)
            {
                {{real}} z[{{n}}], distance = 0;
                int i, j;

                for (i = 0; i < {{n}}; i++)
                    z[i] = x[i];
                for (i = 0; i < {{trust.Axes}}; i++) {
                    const {{real}} offset = (x[i] - ball_centre[i]) * ball_scale[i];
                    distance += offset * offset;
                }
                distance = {{c.Function("sqrt")}}(distance);
                if (distance > 1) {
                    const {{real}} beyond = (distance - 1) / {{reach}};
                    const {{real}} shrink = (1 + {{reach}} * beyond / {{c.Function("hypot")}}(1, beyond)) / distance;
                    for (i = 0; i < {{trust.Axes}}; i++)
                        z[i] = ball_centre[i] + shrink * (x[i] - ball_centre[i]);
                }
                costate_in_ball(z, p);
                for (i = 0; i < {{trust.Axes}} && distance > 1; i++) {
                    for (j = 0; j < {{n}}; j++)
                        p[j] += hessian[i * {{n}} + j] * (x[i] - z[i]);
                }
            }
            """;
    }

    public Func<float[], float[]> CostateInFloat()
    {
        Func<float[], float[]> costate = inner.CostateInFloat();
        return x =>
        {
            float[] offsets = [.. x[..trust.Axes].Select((entry, i) => entry - (float)Box.Centre(i))];
            float distance = MathF.Sqrt(
                offsets.Select((offset, i) => offset * (float)Scale(i)).Aggregate(0f, (sum, offset) => sum + offset * offset));
            if (!(distance > 1))
                return costate(x);
            float reach = (float)trust.Faces.Reach, beyond = (distance - 1) / reach;
            float shrink = (1 + reach * beyond / (float)double.Hypot(1, beyond)) / distance;
            float[] z = [.. offsets.Select((offset, i) => (float)Box.Centre(i) + shrink * offset), .. x[trust.Axes..]];
            return CContinued.Continue(trust.Faces, x, z, costate(z));
        };
    }

    public ICValueModel? OnBox(Box box) => null;

    private double Scale(int axis) => 1 / (trust.Radius * Box.HalfWidth(axis));
}
