namespace HjbLearn.Pontryagin.Meshes;

/// <summary>
/// Gauges the fastest rate near a point, to grade a mesh by. It uses the plant's loops of length one and two, and the loop that
/// an optimal control would close; none of them depends on the units.
/// </summary>
internal sealed class FastestRate
{
    private readonly ScaledModel _model;
    private readonly (int Row, int First, int Second)[] _loops;
    private readonly double[] _jet, _squares;

    public FastestRate(ScaledModel model)
    {
        (_model, _jet, _squares) = (model, new double[model.JetLength], new double[model.States]);
        Dictionary<(int, int), int> entries = model.A.ToDictionary(slot => (slot.Row, slot.Column), slot => slot.Index);
        _loops = [.. model.A.Where(slot => entries.ContainsKey((slot.Column, slot.Row)))
            .Select(slot => (slot.Row, slot.Index, entries[(slot.Column, slot.Row)]))];
    }

    public double At(ReadOnlySpan<double> point, bool controlled = true)
    {
        _model.Jet(in point[0], ref _jet[0]);
        Array.Clear(_squares);
        foreach ((int row, int first, int second) in _loops)
            _squares[row] += Math.Abs(_jet[first] * _jet[second]);
        foreach ((int row, int control, int index) in controlled ? _model.B : [])
            _squares[row] += _model.CostRate * _jet[index] * _jet[index] / _model.Plant.ControlWeight(control);
        double largest = 0;
        foreach (double square in _squares)
            largest = double.MaxNumber(largest, square);
        return Math.Sqrt(largest);
    }
}
