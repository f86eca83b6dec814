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

    /// <summary>
    /// Magnifies the gaps of such steps, and returns the largest gap. Growth is gauged by the eigenvalues of A's blocks of size
    /// one and two; a false alarm costs only a finer mesh.
    /// </summary>
    public unsafe double Magnify(MeshPath path, StageSystem system, Span<double> gaps)
    {
        double largest = 0;
        for (int k = 0; k < gaps.Length; k++)
        {
            double* jet = system.Jet(k, path.Scheme.Stages / 2);
            double limit = LongStep / path.Step(k);
            foreach ((int first, int second, int across, int back) in _blocks)
            {
                // An eigenvalue exceeds the limit where the block less the limit has a positive trace or a negative determinant.
                double a = (first < 0 ? 0 : jet[first]) - limit, d = (second < 0 ? 0 : jet[second]) - limit;
                if (a + d > 0 || (across >= 0 && a * d < jet[across] * jet[back]))
                {
                    gaps[k] *= Scrutiny;
                    break;
                }
            }

            largest = Math.Max(largest, gaps[k]);
        }

        return largest;
    }
}
