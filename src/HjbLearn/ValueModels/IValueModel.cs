using System.Runtime.CompilerServices;

namespace HjbLearn.ValueModels;

/// <summary>
/// What stands for the value function, over the inputs of a law. A model is immutable and thread-safe, and checks no argument.
/// Each kind has a folder here, and its part of the law file in Formats.
/// </summary>
internal interface IValueModel
{
    /// <summary>The box of inputs that the model was fitted on.</summary>
    Box Domain { get; }

    /// <summary>Whether it is one smooth function, and so near its quadratic part over much of its box.</summary>
    bool IsSmooth => true;

    /// <summary>The model that this one only brings on to a turn or adds to; otherwise itself.</summary>
    IValueModel Core => this;

    /// <summary>Writes the gradient and returns the value, without allocating.</summary>
    double Evaluate(ReadOnlySpan<double> x, Span<double> gradient);

    /// <summary>The Hessian's upper triangle by rows.</summary>
    double[] PackedHessian(ReadOnlySpan<double> x);

    /// <summary>
    /// Writes the steps that give the costate that a law acts on: the gradient where the model has data, and something tame
    /// elsewhere. They should be calls alone, which lets a batch run them in lanes.
    /// </summary>
    /// <param name="code">Where to.</param>
    /// <param name="x">The inputs.</param>
    /// <param name="costate">Receives the costate, which is right in what is read and finite in the rest.</param>
    /// <param name="reads">What is read of it.</param>
    void Lower(Code code, Cells x, Cells costate, ReadAxes reads);

    /// <summary>The model of the states alone, with the last inputs fixed.</summary>
    /// <param name="p">Their values.</param>
    /// <param name="plant">The plant that has those parameters.</param>
    IValueModel At(ReadOnlySpan<double> p, Plant plant);
}

/// <summary>A value model's part of a law's program.</summary>
internal static class CostateRoutine
{
    /// <summary>The name by which it is found in a program.</summary>
    public const string Name = "costate";

    private static readonly ConditionalWeakTable<IValueModel, Runner> Whole = [];

    /// <summary>From the inputs to the costate.</summary>
    /// <param name="model">The model.</param>
    /// <param name="reads">What is read of the costate.</param>
    /// <param name="idle">Further inputs at the end, which are ignored. Their entries of the costate are not written.</param>
    public static Procedure Of(IValueModel model, ReadAxes reads, int idle = 0)
    {
        int n = model.Domain.Dimension;
        var code = new Code(Name, "The gradient of V, in the entries that the control reads.");
        model.Lower(code, code.Input("x", n + idle)[..n], code.Output("costate", n + idle)[..n], reads);
        return code.Build();
    }

    /// <summary>The size of a law that reads so much of a model, which is all that has tables.</summary>
    public static long Bytes(this IValueModel model, ReadAxes reads) => Of(model, reads).TableBytes;

    /// <summary>Writes the whole costate at one point. No law reads a parameter's entry, which may hold anything.</summary>
    public static void Costates(this IValueModel model, ReadOnlySpan<double> x, Span<double> into) =>
        Whole.GetValue(model, static each => new(Of(each, ReadAxes.All(each.Domain.Dimension)))).Run(x, into);
}
