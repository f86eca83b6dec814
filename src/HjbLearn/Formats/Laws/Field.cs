using System.Text.Json;

namespace HjbLearn.Formats.Laws;

/// <summary>
/// A value in a saved law, with its place. Each way to read it checks its type and size, and throws an
/// <see cref="InvalidDataException"/> that names the place. Arrays are sized by what the file holds, never by what it declares.
/// </summary>
internal readonly record struct Field(JsonElement Element, string Place)
{
    public bool IsNull => Element.ValueKind == JsonValueKind.Null;

    public Field this[string name]
    {
        get
        {
            string place = Place.Length > 0 ? $"{Place}.{name}" : name;
            return Expect(JsonValueKind.Object, "an object").TryGetProperty(name, out JsonElement value)
                ? new Field(value, place)
                : throw new InvalidDataException($"{place} is missing");
        }
    }

    /// <summary>A property that may be left out; null where it is.</summary>
    public Field? Optional(string name) =>
        Element.ValueKind == JsonValueKind.Object && !Element.TryGetProperty(name, out _) ? null : this[name];

    public string Text() => Expect(JsonValueKind.String, "a string").GetString()!;

    public bool Flag() => Element.ValueKind == JsonValueKind.True || Expect(JsonValueKind.False, "true or false").GetBoolean();

    public double Number() => Expect(JsonValueKind.Number, "a number").GetDouble() is var number && double.IsFinite(number)
        ? number
        : throw Wrong("within the range of a double");

    public float Float() => Expect(JsonValueKind.Number, "a number").GetSingle() is var number && float.IsFinite(number)
        ? number
        : throw Wrong("within the range of a float");

    /// <summary>A number, or the string that stands for an infinity or NaN.</summary>
    public double AnyNumber() => Element.ValueKind != JsonValueKind.String ? Number()
        : Element.ValueEquals("Infinity") ? double.PositiveInfinity
        : Element.ValueEquals("-Infinity") ? double.NegativeInfinity
        : Element.ValueEquals("NaN") ? double.NaN
        : throw Wrong("a number");

    public double? NumberOrNull() => IsNull ? null : AnyNumber();

    public int Whole(int least, int most) =>
        Number() is var number && double.IsInteger(number) && number >= least && number <= most
        ? (int)number
        : throw Wrong($"a whole number from {least} to {most}");

    public T Member<T>()
        where T : struct, Enum => Enum.TryParse(Text(), out T value) && value.ToString() == Text() && Enum.IsDefined(value)
        ? value
        : throw Wrong("one of the names that this release knows");

    /// <summary>The items of an array, of the given length if there is one.</summary>
    public IEnumerable<Field> Items(long? length = null)
    {
        int count = Expect(JsonValueKind.Array, "an array").GetArrayLength();
        string place = Place;
        return length is null || count == length
            ? Element.EnumerateArray().Select((item, i) => new Field(item, $"{place}[{i}]"))
            : throw new InvalidDataException($"{Place} must have {length} entries, but has {count}");
    }

    public double[] Numbers(long length) => [.. Items(length).Select(item => item.Number())];

    public double[] AnyNumbers(long length) => [.. Items(length).Select(item => item.AnyNumber())];

    public double Positive() => Number() is > 0 and var number ? number : throw Wrong("positive");

    public double NonNegative() => Number() is >= 0 and var number ? number : throw Wrong("at least 0");

    public Box Corners(int dimension) => new(this["lower"].Numbers(dimension), this["upper"].Numbers(dimension));

    public InvalidDataException Wrong(string expected)
    {
        string given = Element.ValueKind is JsonValueKind.Object or JsonValueKind.Array
            ? "something else"
            : Excerpt.Of(Element.GetRawText().Trim('"'));
        return new InvalidDataException($"{Place} must be {expected}, but is {given}");
    }

    private JsonElement Expect(JsonValueKind kind, string expected) =>
        Element.ValueKind == kind ? Element : throw Wrong(expected);
}
