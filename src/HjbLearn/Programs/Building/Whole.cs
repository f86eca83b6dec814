namespace HjbLearn.Programs.Building;

/// <summary>A whole of a procedure that is being written: a step, or a literal, which needs none until it is used.</summary>
/// <param name="code">Null for a literal.</param>
/// <param name="number">That of the step, or the literal itself.</param>
internal readonly struct Whole(Code? code, int number)
{
    public int? Literal => code is null ? number : null;

    public Interval Range => code?.RangeOf(number) ?? new(number, number);

    private Code? Code => code;

    public static implicit operator Whole(int value) => new(null, value);

    public static Whole operator +(Whole a, Whole b) =>
        a.Literal == 0 ? b : b.Literal == 0 ? a : a.Literal + b.Literal ?? Of(Verb.Plus, a, b);

    public static Whole operator -(Whole a, Whole b) => b.Literal == 0 ? a : a.Literal - b.Literal ?? Of(Verb.Minus, a, b);

    public static Whole operator *(Whole a, Whole b) =>
        a.Literal == 1 ? b : b.Literal == 1 ? a : a.Literal * b.Literal ?? Of(Verb.Times, a, b);

    public static Whole operator /(Whole a, Whole b) => a.Literal / b.Literal ?? Of(Verb.Quotient, a.AtLeast(0), b);

    /// <summary>One side must be a step.</summary>
    public static Truth operator <(Whole a, Whole b) =>
        Of(Verb.Below, a, b) is { Code: { } writer } below ? new(writer, below.In(writer)) : default;

    public static Truth operator >(Whole a, Whole b) => b < a;

    public Whole AtLeast(int least) => Range.Low >= least ? this : Of(Verb.Most, this, least);

    /// <summary>The bound is a size, since it is as a rule the length of a table.</summary>
    public Whole AtMost(int most) => Range.High <= most ? this : Of(Verb.Least, this, code!.Size(most));

    public Real ToReal() => code is null ? number : new Real(code, code.Add(new(Verb.ToReal, number)));

    /// <summary>Its step.</summary>
    public int In(Code writer) => code is null ? writer.Add(new(Verb.Literal) { Value = number }) : number;

    private static Whole Of(Verb verb, Whole a, Whole b)
    {
        Code writer = a.Code ?? b.Code!;
        return new(writer, writer.Add(new(verb, a.In(writer), b.In(writer))));
    }
}
