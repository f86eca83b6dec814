using MathNet.Numerics.LinearAlgebra;

namespace HjbLearn.Problems.Plants;

/// <summary>
/// The directions in which the controls can push, at any state. The Hamiltonian's least point reads a costate along these alone.
/// </summary>
/// <remarks>
/// They are the constant part of each column of ∂f/∂u, and each state in whose row an entry is not constant. Fixed actuators
/// thus have one direction each, however many states they touch.
/// </remarks>
/// <param name="Directions">As columns, which are orthonormal in the plant's units.</param>
/// <param name="Duals">The costate that has a slope of 1 along each direction and 0 along the others, as columns.</param>
internal sealed record ControlSpan(Matrix<double> Directions, Matrix<double> Duals)
{
    /// <summary>Null if they would be all the states, or none.</summary>
    public static ControlSpan? Of(Plant plant)
    {
        var model = new PlantGraph(plant);
        SparseEntry[] entries = model.InputMatrix();
        Tape tape = model.Graph.ToTape(plant.States + plant.Controls, [.. entries.Select(entry => entry.Node)]);
        Node[] values = [.. tape.Outputs.Select(output => tape.Nodes[output])];
        int[] varying = [.. entries.Where((_, k) => values[k].Op != Op.Constant).Select(entry => entry.Row).Distinct()];
        if (varying.Length + plant.Controls >= plant.States)
            return null;

        Matrix<double> columns = Matrix<double>.Build.Dense(plant.States, varying.Length + plant.Controls);
        foreach ((int j, int row) in varying.Index())
            columns[row, j] = 1;
        foreach ((int k, SparseEntry entry) in entries.Index().Where(each => !varying.Contains(each.Item.Row)))
            columns[entry.Row, varying.Length + entry.Column] = values[k].Value / plant.Units[entry.Row];
        Vector<double>[] basis = [.. LeadingEigenvectors.Orthonormal(columns, complete: false).Basis.EnumerateColumns()
            .Where(column => column.L2Norm() > 0)];
        Matrix<double> Scaled(Func<double, double, double> by) =>
            Matrix<double>.Build.Dense(plant.States, basis.Length, (i, k) => by(basis[k][i], plant.Units[i]));
        return basis.Length > 0 ? new(Scaled((entry, unit) => entry * unit), Scaled((entry, unit) => entry / unit)) : null;
    }
}
