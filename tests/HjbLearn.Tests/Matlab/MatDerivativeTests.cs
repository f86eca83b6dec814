using HjbLearn.Matlab;

namespace HjbLearn.Tests;

/// <summary>The names and shapes under which people save gradients and Hessians.</summary>
public class MatDerivativeTests
{
    private const int States = 3;

    [Theory]
    [InlineData("g", "h")]
    [InlineData("dV", "d2V")]
    [InlineData("dVdx", "d2Vdx2")]
    [InlineData("grad", "Hessian")]
    [InlineData("gradV", "hess_V")]
    [InlineData("Vx", "V_xx")]
    public void OtherNamesAreRead(string gradient, string hessian) =>
        Datasets.AssertSame(Expected(5), Read(5, Gradients(gradient, 5), Hessians(hessian, "first", 5)));

    [Theory]
    [InlineData("first")]
    [InlineData("last")]
    [InlineData("flat")]
    public void WholeHessiansAreReadEvenWhereTheSizesCoincide(string layout) => Assert.All(
        [1, 2, States, 6, 9],
        count => Datasets.AssertSame(Expected(count), Read(count, Gradients("G", count), Hessians("H", layout, count))));

    [Fact]
    public void StackedGradientsAreRead()
    {
        MatArray[] stacks =
        [
            Filled("G", [States, 1, 5], at => Slope(at[2], at[0])),
            Filled("G", [1, States, 5], at => Slope(at[2], at[1])),
            Filled("G", [5, 1, States], at => Slope(at[0], at[2])),
        ];
        Assert.All(stacks, stack => Datasets.AssertSame(Expected(5), Read(5, stack, Hessians("H", "last", 5))));
    }

    [Fact]
    public void TheUsualNamesComeFirst() => Datasets.AssertSame(
        Expected(5), Read(5, Zeros("g", 5, 3), Gradients("G", 5), Zeros("d2V", 5, 6), Hessians("H", "flat", 5)));

    [Fact]
    public void VariablesThatCannotBeADerivativeArePassedOver() => Assert.All(
        Read(5, Zeros("g", 1, 1), Zeros("h", 5, 1), Zeros("P", 3, 3), Zeros("U", 5, 3), Zeros("dVdt", 5, 3)),
        sample => Assert.True(sample.Gradient.IsEmpty && sample.Hessian is null));

    [Theory]
    [InlineData("costate 5 3", "'costate' may or may not hold the gradient of V. If so, save that as G")]
    [InlineData("g1 5 1, g2 5 1, g3 5 1", "'g1', 'g2', 'g3' may or may not hold the gradient")]
    [InlineData("V1 5 1, V2 5 1, V3 5 1", "'V1', 'V2', 'V3' may or may not hold the gradient")]
    [InlineData("g 5 3, dV 5 3", "'g', 'dV' may or may not")]
    [InlineData("Hess_all 3 3 5", "'Hess_all' may or may not hold the Hessian")]
    [InlineData("directions 5 3, hvp 5 3", "save that as H, or as HessianDirections with HessianProducts")]
    [InlineData("HessianDirections 5 3", "but are 5×3 and missing")]
    [InlineData("HessianDirections 5 3, HessianProducts 5 3, H 5 6", "Sample 1 has its Hessian both whole and along")]
    [InlineData("dV 3 5", "dV must be 5×3 to match X, with a column for each state, but is 3×5. Transpose it")]
    [InlineData("G 4 3", "a row of NaN")]
    [InlineData("G 5 2", "Save it in that shape")]
    [InlineData("H 9 5", "Transpose it")]
    [InlineData("H 4 3 3", "a row of NaN")]
    [InlineData("H 3 5 3", "5×3×3, 3×3×5 or 5×9, but is 3×5×3. Save it in one of these shapes")]
    public void DoubtfulNamesAndWrongShapesAreRefusedWithTheirRemedy(string variables, string message) => Assert.Contains(
        message,
        Refusal([.. variables.Split(", ").Select(text => text.Split(' '))
            .Select(words => Zeros(words[0], [.. words[1..].Select(int.Parse)]))]));

    [Fact]
    public void ACellArrayOfHessiansIsToldHowToStackThem() =>
        Assert.Contains("cat(3, hess{:})", Refusal(new MatArray("hess", [5, 1], [], MatArray.Cells)));

    [Fact]
    public void AHessianWithOneTriangleIsLocated() => Assert.Contains(
        "H(1, 2, 4) is 7 and H(2, 1, 4) is 0", Refusal(Filled("H", [States, States, 5], at => at is [0, 1, 3] ? 7 : 0)));

    private static double Slope(int sample, int i) => -10 * sample - i;

    /// <summary>The second sample has no Hessian.</summary>
    private static double Curvature(int sample, int i, int j) =>
        sample == 1 ? double.NaN : 100 * sample + 10 * Math.Min(i, j) + Math.Max(i, j);

    private static Dataset Expected(int count) => new(Enumerable.Range(0, count).Select(k => Datasets.Sample(
        [0, 0, 0],
        0,
        [Slope(k, 0), Slope(k, 1), Slope(k, 2)],
        k == 1 ? null : [.. ((int[])[0, 1, 2, 11, 12, 22]).Select(entry => 100.0 * k + entry)])));

    private static MatArray Gradients(string name, int count) => Filled(name, [count, States], at => Slope(at[0], at[1]));

    private static MatArray Hessians(string name, string layout, int count) => layout switch
    {
        "first" => Filled(name, [count, States, States], at => Curvature(at[0], at[1], at[2])),
        "last" => Filled(name, [States, States, count], at => Curvature(at[2], at[0], at[1])),
        _ => Filled(name, [count, States * States], at => Curvature(at[0], at[1] / States, at[1] % States)),
    };

    private static MatArray Zeros(string name, params int[] shape) => Filled(name, shape, _ => 0);

    private static MatArray Filled(string name, int[] shape, Func<int[], double> entry)
    {
        int Stride(int axis) => shape[..axis].Aggregate(1, (product, length) => product * length);
        IEnumerable<double> values = Enumerable.Range(0, Stride(shape.Length))
            .Select(place => entry([.. shape.Select((length, axis) => place / Stride(axis) % length)]));
        return new MatArray(name, MatArray.Normalise([.. shape.Select(ulong.CreateChecked)]), [.. values]);
    }

    private static Dataset Read(int count, params MatArray[] derivatives)
    {
        Dictionary<string, MatArray> arrays = derivatives.Append(Zeros("X", count, States)).Append(Zeros("V", count, 1))
            .Where(array => MatVariables.IsWanted(array.Name))
            .ToDictionary(array => array.Name);
        return MatDatasetReader.Read(new MatContents(arrays, [.. arrays.Keys]), "data.mat");
    }

    private static string Refusal(params MatArray[] derivatives) =>
        Assert.Throws<HjbFormatException>(() => Read(5, derivatives)).Message;
}
