using System.Diagnostics;

namespace HjbLearn.Formats.C;

/// <summary>A kind of value model, as C.</summary>
internal interface ICValueModel
{
    /// <summary>What one call does, for the header.</summary>
    string Work { get; }

    /// <summary>The length of its functions' local arrays together, an index counted as a real.</summary>
    int StackReals { get; }

    /// <summary>Its tables and functions, ending with <c>static void costate(const real *x, real *p)</c>.</summary>
    string Source(CDialect c);

    static ICValueModel Of(IValueModel model) => model switch
    {
        PolynomialModel polynomial => new CPolynomial(polynomial),
        _ => throw new UnreachableException($"{model.GetType().Name} has no C."),
    };
}
