namespace HjbLearn.Pontryagin.Search;

/// <summary>A local minimum at rough accuracy. Nothing changes its path.</summary>
/// <param name="Path">The path.</param>
/// <param name="Cost">Its cost.</param>
/// <param name="Troubled">Whether the descent to it met a problem far from convex.</param>
internal sealed record Candidate(MeshPath Path, double Cost, bool Troubled = false)
{
    /// <summary>Paths that part only where a discount has left this weight cost the same, as far as a label shows.</summary>
    private const double Faint = 1e-6;

    /// <summary>Two paths within this share of their extent are one: twice what a rough mesh may be off by.</summary>
    private const double Alike = 0.1;

    /// <summary>Whether two rough minima are the same one: close at every node of this.</summary>
    public bool Resembles(Candidate other)
    {
        ScaledModel model = Path.Model;
        double[] mine = new double[model.PointLength], theirs = new double[model.PointLength];
        double near = Alike * Path.Amplitude() + 1e-6;
        for (int k = 1; k <= Path.Intervals && Path.Times[k] <= other.Path.Horizon && Path.WeightAt(k) > Faint; k++)
        {
            Path.Interpolate(Path.Times[k], mine);
            other.Path.Interpolate(Path.Times[k], theirs);
            if (mine.Take(model.States).Where((y, a) => Math.Abs(y - theirs[a]) > near).Any())
                return false;
        }

        return true;
    }
}
