namespace HjbLearn.ValueModels;

/// <summary>Accumulates one relative error, by the rules of <see cref="FitErrors"/>, without overflow in any units.</summary>
internal sealed class RelativeError
{
    private double _misfit;
    private double _size;

    public int Count { get; private set; }

    public double Value => Count == 0 ? 0 : _misfit / (_size > 0 ? _size : Math.Sqrt(Count));

    public void Add(ReadOnlySpan<double> fitted, ReadOnlySpan<double> labels)
    {
        Count++;
        for (int i = 0; i < labels.Length; i++)
        {
            _misfit = double.IsFinite(fitted[i]) ? double.Hypot(_misfit, fitted[i] - labels[i]) : double.PositiveInfinity;
            _size = double.Hypot(_size, labels[i]);
        }
    }
}
