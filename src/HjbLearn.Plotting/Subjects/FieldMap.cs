using ScottPlot;

namespace HjbLearn.Plotting;

/// <summary>Makes a panel of a run whose states are a field's values along a line.</summary>
internal static class FieldMap
{
    /// <summary>Points along each axis: enough for a front that is a few of some hundred nodes wide.</summary>
    private const int Resolution = 241;

    /// <param name="run">The run.</param>
    /// <param name="positions">Each state's place. They rise or fall throughout.</param>
    public static Panel Of(ClosedLoopTrajectory run, double[] positions)
    {
        int[] order = [.. Enumerable.Range(0, positions.Length).OrderBy(i => positions[i])];
        double[] places = [.. order.Select(i => positions[i])];
        var points = new Coordinates3d[Resolution, Resolution];
        for (int column = 0; column < Resolution; column++)
        {
            double time = run.EndTime * (column / (Resolution - 1.0));
            double[] state = run.State(time);
            for (int row = 0; row < Resolution; row++)
            {
                double place = double.Lerp(places[0], places[^1], row / (Resolution - 1.0));
                int found = Array.BinarySearch(places, place);
                int i = Math.Clamp(found < 0 ? ~found - 1 : found, 0, places.Length - 2);
                double share = (place - places[i]) / (places[i + 1] - places[i]);
                points[row, column] = new(time, place, double.Lerp(state[order[i]], state[order[i + 1]], share));
            }
        }

        return new(new Axis("t") { Range = (0, run.EndTime) }, new Axis("position") { Range = (places[0], places[^1]) }, [])
        {
            Title = TimeSeries.Title(run),
            Map = new("state", points, Signed: true),
        };
    }
}
