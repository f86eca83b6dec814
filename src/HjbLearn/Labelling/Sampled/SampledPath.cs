using System.Runtime.InteropServices;

namespace HjbLearn.Labelling.Sampled;

/// <summary>A run of a <see cref="SampledModel"/>, which grows by one hold at a time.</summary>
internal sealed class SampledPath(SampledModel model, double[] start)
{
    private readonly List<double> _points = [], _outputs = [];
    private readonly double[] _point = [.. start, .. new double[model.Plant.Controls]], _latest = new double[model.Outputs];

    public int Stages { get; private set; }

    public ReadOnlySpan<double> End => _point.AsSpan(0, start.Length);

    public double RunningCost { get; private set; }

    /// <summary>The most that a face is passed by.</summary>
    public double Violation { get; private set; }

    /// <summary>The state and the control at the start of a segment.</summary>
    public ReadOnlySpan<double> Point(int segment) =>
        CollectionsMarshal.AsSpan(_points).Slice(segment * _point.Length, _point.Length);

    public ReadOnlySpan<double> Outputs(int segment) =>
        CollectionsMarshal.AsSpan(_outputs).Slice(segment * model.Outputs, model.Outputs);

    public void Hold(ReadOnlySpan<double> control)
    {
        int n = model.Plant.DynamicStates;
        control.CopyTo(_point.AsSpan(start.Length));
        for (int s = 0; s < model.Segments; s++)
        {
            _points.AddRange(_point);
            model.Values(in _point[0], ref _latest[0]);
            _outputs.AddRange(_latest);
            _latest.AsSpan(0, n).CopyTo(_point);
            RunningCost += _latest[n];
            foreach (double row in _latest.AsSpan(n + 1, model.FaceRows))
                Violation = Math.Max(Violation, row);
        }

        Stages++;
    }

    /// <summary>The run under a share of a sweep's step, with its gains about this one.</summary>
    public SampledPath Stepped(double[] gains, double share)
    {
        (var next, var change, var control) =
            (new SampledPath(model, start), new double[start.Length + 1], new double[model.Plant.Controls]);
        change[^1] = share;
        for (int k = 0; k < Stages; k++)
        {
            ReadOnlySpan<double> own = Point(k * model.Segments);
            for (int a = 0; a < start.Length; a++)
                change[a] = next.End[a] - own[a];
            for (int j = 0; j < control.Length; j++)
            {
                control[j] = own[start.Length + j] + Vectors.Dot(
                    gains.AsSpan((k * control.Length + j) * change.Length, change.Length), change);
            }

            next.Hold(control);
        }

        return next;
    }

    /// <summary>The sum of a barrier over all rows.</summary>
    public double Penalty(ElasticBarrier barrier)
    {
        double sum = 0;
        for (int segment = 0; segment < Stages * model.Segments; segment++)
        {
            foreach (double row in Outputs(segment)[(model.Plant.DynamicStates + 1)..])
                sum += barrier.Value(row);
        }

        return sum;
    }
}
