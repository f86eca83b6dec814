namespace HjbLearn.Pontryagin.Accuracy;

/// <summary>
/// Finds steps that are far longer than the time scale of an unstable mode. An L-stable scheme damps such a mode for nothing,
/// where the plant needs control; both orders of the error estimate do so alike, and the only trace is a small jump in the path.
/// </summary>
internal sealed class UnstableModes
{
    /// <summary>Past about this many time constants, a step's amplification turns from growth to decay.</summary>
    private const double LongStep = 8;

    /// <summary>How much more closely the path is resolved on such steps.</summary>
    private const double Scrutiny = 300;

    /// <summary>
    /// A path leaves an unstable manifold, as a canard does, by a nudge that grows; and it always gains by doing so just before a
    /// finite horizon. So many e-folds before that must be followed, for the nudge to cost as little as it truly does.
    /// </summary>
    private const double GrowthBeforeExit = 30;

    private readonly (int First, int Second, int Across, int Back)[] _blocks;

    public UnstableModes(ScaledModel model)
    {
        Dictionary<(int, int), int> entries = model.A.ToDictionary(slot => (slot.Row, slot.Column), slot => slot.Index);
        int Find(int row, int column) => entries.GetValueOrDefault((row, column), -1);
        _blocks =
        [
            .. model.A.Where(slot => slot.Row == slot.Column).Select(slot => (slot.Index, slot.Index, -1, -1)),
            .. model.A.Where(slot => slot.Row < slot.Column && Find(slot.Column, slot.Row) >= 0)
                .Select(
                    slot => (Find(slot.Row, slot.Row), Find(slot.Column, slot.Column), slot.Index, Find(slot.Column, slot.Row))),
        ];
    }

    /// <summary>Magnifies the gaps of such steps, and returns the largest gap.</summary>
    public double Magnify(MeshPath path, StageSystem system, Span<double> gaps)
    {
        // The growth that the steps after this one follow, up to where the path leaves the unstable stretch.
        double largest = 0, followed = path.Model.IsInfinite ? double.PositiveInfinity : 0;
        for (int k = gaps.Length - 1; k >= 0; k--)
        {
            double growth = path.Step(k) * Rate(system, k, path.Scheme.Stages / 2);
            if (growth > LongStep)
                gaps[k] *= Scrutiny;
            if (growth > LongStep && followed < GrowthBeforeExit)
                gaps[k] = Math.Max(gaps[k], Math.Pow(2 * growth / LongStep, path.Scheme.Stages));
            followed = growth > 0 ? followed + growth : 0;
            largest = Math.Max(largest, gaps[k]);
        }

        return largest;
    }

    /// <summary>The largest real part of an eigenvalue of A's blocks of size one and two. A false alarm only refines.</summary>
    private unsafe double Rate(StageSystem system, int interval, int stage)
    {
        double* jet = system.Jet(interval, stage);
        double rate = 0;
        foreach ((int first, int second, int across, int back) in _blocks)
        {
            double a = first < 0 ? 0 : jet[first], d = second < 0 ? 0 : jet[second];
            double discriminant = across < 0 ? 0 : (a - d) * (a - d) / 4 + jet[across] * jet[back];
            rate = double.MaxNative(rate, (a + d) / 2 + (discriminant > 0 ? Math.Sqrt(discriminant) : 0));
        }

        return rate;
    }
}
