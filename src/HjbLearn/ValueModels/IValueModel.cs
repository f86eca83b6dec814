namespace HjbLearn.ValueModels;

/// <summary>
/// What stands for the value function, over the inputs of a law. A model is immutable and thread-safe, and checks no argument.
/// Each kind has a folder here, and its reader and its C in Formats.
/// </summary>
internal interface IValueModel
{
    /// <summary>The polynomial part.</summary>
    Polynomial Polynomial { get; }

    /// <summary>The box of inputs that the model was fitted on.</summary>
    Box Domain { get; }

    /// <summary>Whether it is one smooth function, and so near its quadratic part over much of its box.</summary>
    bool IsSmooth => true;

    /// <summary>Whether the polynomial part is in coordinates that were learned.</summary>
    bool HasLearnedAxes => false;

    /// <summary>Writes the gradient and returns the value, without allocating.</summary>
    double Evaluate(ReadOnlySpan<double> x, Span<double> gradient);

    /// <summary>The Hessian's upper triangle by rows.</summary>
    double[] PackedHessian(ReadOnlySpan<double> x);

    /// <summary>
    /// Writes the costate that a law acts on, without allocating: the gradient where the model has data, and something tame
    /// elsewhere. The inputs lie one after another, and their number does not change a bit of any costate. No law
    /// reads a parameter's entry, which may hold anything.
    /// </summary>
    void Costates(ReadOnlySpan<double> inputs, Span<double> into);

    /// <summary>
    /// The same model with costates that may be cheaper, and are right only in what the plant's Hamiltonian reads to choose a
    /// control.
    /// </summary>
    IValueModel ForControl(Plant plant) => this;

    /// <summary>The model of the states alone, with the last inputs fixed.</summary>
    /// <param name="p">Their values.</param>
    /// <param name="plant">The plant that has those parameters.</param>
    IValueModel At(ReadOnlySpan<double> p, Plant plant);
}
