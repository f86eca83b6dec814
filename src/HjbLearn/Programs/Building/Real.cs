namespace HjbLearn.Programs.Building;

/// <summary>A real of a procedure that is being written: a step, or a constant, which needs none until it is used.</summary>
internal readonly struct Real(Code? code, int step, double constant = 0)
{
    private Code? Code => code;

    public Truth IsFinite => Abs(this) < double.PositiveInfinity;

    public static implicit operator Real(double value) => new(null, 0, value);

    public static Real operator +(Real a, Real b) => Of(Verb.Apply, Op.Add, a, b);

    public static Real operator -(Real a, Real b) => Of(Verb.Apply, Op.Subtract, a, b);

    public static Real operator *(Real a, Real b) => Of(Verb.Apply, Op.Multiply, a, b);

    public static Real operator /(Real a, Real b) => Of(Verb.Apply, Op.Divide, a, b);

    public static Real operator -(Real a) => Of(Verb.Apply, Op.Negate, a);

    public static Truth operator <(Real a, Real b) => Compare(Verb.Less, a, b);

    public static Truth operator >(Real a, Real b) => b < a;

    public static Truth operator <=(Real a, Real b) => Compare(Verb.AtMost, a, b);

    public static Truth operator >=(Real a, Real b) => b <= a;

    public static Real Abs(Real a) => Of(Verb.Apply, Op.Abs, a);

    public static Real Sqrt(Real a) => Of(Verb.Apply, Op.Sqrt, a);

    public static Real Sin(Real a) => Of(Verb.Apply, Op.Sin, a);

    public static Real Floor(Real a) => Of(Verb.Apply, Op.Floor, a);

    public static Real Square(Real a) => a * a;

    /// <inheritdoc cref="Verb.Lesser"/>
    public static Real Lesser(Real a, Real b) => Of(Verb.Lesser, default, a, b);

    public static Real Greater(Real a, Real b) => Of(Verb.Greater, default, a, b);

    public static Real Choose(Truth condition, Real then, Real otherwise)
    {
        Code writer = condition.Code;
        return new(writer, writer.Add(new(Verb.Choose, condition.Step, then.In(writer), otherwise.In(writer))));
    }

    /// <summary>The nearest value between two others. NaN stays NaN.</summary>
    public static Real Clamp(Real a, Real lower, Real upper) => Choose(a < lower, lower, Choose(a > upper, upper, a));

    /// <summary>Its step.</summary>
    public int In(Code writer) => code is null ? writer.Add(new(Verb.Constant) { Value = constant }) : step;

    /// <summary>
    /// A whole that was kept as a real, since only those can be written. It is at least 0, and at most so much.
    /// </summary>
    public Whole ToWhole(Whole most) => new(code, code!.Add(new(Verb.ToWhole, step, most.In(code))));

    /// <summary>At least one operand must be a step.</summary>
    private static Real Of(Verb verb, Op op, params Real[] operands)
    {
        Code writer = operands[0].Code ?? operands[^1].Code!;
        return new(writer, writer.Add(new(verb, Array.ConvertAll(operands, operand => operand.In(writer))) { Op = op }));
    }

    private static Truth Compare(Verb verb, Real a, Real b)
    {
        Code writer = a.Code ?? b.Code!;
        return new(writer, writer.Add(new(verb, a.In(writer), b.In(writer))));
    }
}

/// <summary>A condition of a procedure that is being written. Both sides of an operator are always worked out.</summary>
internal readonly record struct Truth(Code Code, int Step)
{
    public static Truth operator &(Truth a, Truth b) => a with { Step = a.Code.Add(new(Verb.And, a.Step, b.Step)) };

    public static Truth operator |(Truth a, Truth b) => a with { Step = a.Code.Add(new(Verb.Or, a.Step, b.Step)) };

    public static Truth operator !(Truth a) => a with { Step = a.Code.Add(new(Verb.Not, a.Step)) };
}

/// <summary>A real that a procedure can change, as it must to carry one out of a loop or a branch.</summary>
internal sealed class Variable(Code code, int step)
{
    public Real Value
    {
        get => new(code, code.Add(new(Verb.Read, step)));
        set => code.Add(new(Verb.Write, step, value.In(code)));
    }
}
