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
    /// <summary>
    /// The names by which it is found in a program: one that gives what the plant's control reads, and one that gives all.
    /// </summary>
    private const string Name = "costate", WholeName = "whole_costate";

    private static readonly ConditionalWeakTable<IValueModel, Runner> Runners = [];

    /// <summary>From the inputs to what is read of the costate.</summary>
    public static Procedure Of(IValueModel model, ReadAxes reads) => Write(Name, model, reads, model.Domain.Dimension);

    /// <summary>The same where all is read, though the plant's control would need less.</summary>
    public static Procedure Whole(IValueModel model, Plant plant) =>
        Write(WholeName, model, ReadAxes.Dynamic(plant), plant.States);

    public static bool Is(Routine routine) => routine.Name is Name or WholeName;

    /// <summary>
    /// One that takes another's place. That may have had further inputs at the end, which are ignored, and whose entries of the
    /// costate are not written.
    /// </summary>
    public static Procedure Like(Routine old, IValueModel model, Plant plant) =>
        Write(old.Name, model, old.Name == Name ? plant.Reads : ReadAxes.Dynamic(plant), old.Parameters[0].Length);

    /// <summary>The size of a law that reads so much of a model, which is all that has tables.</summary>
    public static long Bytes(this IValueModel model, ReadAxes reads) => Of(model, reads).TableBytes;

    /// <summary>Writes the whole costate at one point. No law reads a parameter's entry, which may hold anything.</summary>
    public static void Costates(this IValueModel model, ReadOnlySpan<double> x, Span<double> into) =>
        Runners.GetValue(model, static each => new(Of(each, ReadAxes.All(each.Domain.Dimension)))).Run(x, into);

    private static Procedure Write(string name, IValueModel model, ReadAxes reads, int inputs)
    {
        int n = model.Domain.Dimension;
        var code = new Code(name, "The gradient of V, in the entries that the control reads.");
        (Cells x, Cells costate) = (code.Input("x", inputs), code.Output("costate", inputs));
        model.Lower(code, x[..n], costate[..n], reads);
        return code.Build();
    }
}
