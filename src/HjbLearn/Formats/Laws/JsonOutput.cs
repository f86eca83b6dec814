using System.Globalization;
using System.Numerics;
using System.Text.Json;

namespace HjbLearn.Formats.Laws;

/// <summary>
/// Writes the properties of a law file. A number has the fewest digits that restore its bits, and an array one line.
/// </summary>
internal sealed class JsonOutput(Utf8JsonWriter json)
{
    /// <summary>JSON has no infinity and no NaN, so they are strings.</summary>
    public static string Text<T>(T number)
        where T : INumber<T>
    {
        string digits = number.ToString(null, CultureInfo.InvariantCulture);
        return T.IsFinite(number) ? digits : $"\"{digits}\"";
    }

    public static string Row(IEnumerable<string> items) => $"[{string.Join(',', items)}]";

    public void Raw(string name, string text)
    {
        json.WritePropertyName(name);
        json.WriteRawValue(text);
    }

    public void String(string name, string? text) => json.WriteString(name, text);

    public void Flag(string name, bool holds) => json.WriteBoolean(name, holds);

    public void Number(string name, double? value) => Raw(name, value is { } number ? Text(number) : "null");

    public void Numbers<T>(string name, IEnumerable<T>? values)
        where T : INumber<T> => Raw(name, values is null ? "null" : Row(values.Select(Text)));

    public void Corners(string name, Box? box) => Object(name, box, corners =>
    {
        Numbers("lower", corners.Lower);
        Numbers("upper", corners.Upper);
    });

    public void Texts(string name, IEnumerable<string> texts) => Array(name, texts, json.WriteStringValue);

    public void Objects<T>(string name, IEnumerable<T> items, Action<T> write) => Array(name, items, item => Braced(item, write));

    public void Object<T>(string name, T? value, Action<T> write)
        where T : class
    {
        json.WritePropertyName(name);
        if (value is null)
            json.WriteNullValue();
        else
            Braced(value, write);
    }

    /// <summary>An object that is left out, and not written as null, where there is none.</summary>
    public void Optional<T>(string name, T? value, Action<T> write)
        where T : class
    {
        if (value is not null)
            Object(name, value, write);
    }

    public void Braced<T>(T value, Action<T> write)
    {
        json.WriteStartObject();
        write(value);
        json.WriteEndObject();
    }

    private void Array<T>(string name, IEnumerable<T> items, Action<T> write)
    {
        json.WriteStartArray(name);
        foreach (T item in items)
            write(item);
        json.WriteEndArray();
    }
}
