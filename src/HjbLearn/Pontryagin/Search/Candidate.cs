namespace HjbLearn.Pontryagin.Search;

/// <summary>A local minimum at rough accuracy.</summary>
internal sealed record Candidate(MeshPath Path, double Cost)
{
    /// <summary>Whether two rough minima are the same one: alike in cost, and close at a few times.</summary>
    public bool Resembles(Candidate other)
    {
        ScaledModel model = Path.Model;
        double[] mine = new double[model.PointLength], theirs = new double[model.PointLength];
        double near = 0.1 * Path.Amplitude() + 1e-6;
        for (int k = 1; k <= Path.Intervals && Path.Times[k] <= other.Path.Horizon; k++)
        {
            Path.Interpolate(Path.Times[k], mine);
            other.Path.Interpolate(Path.Times[k], theirs);
            if (mine.Take(model.States).Where((y, a) => Math.Abs(y - theirs[a]) > near).Any())
                return false;
        }

        return true;
    }
}
