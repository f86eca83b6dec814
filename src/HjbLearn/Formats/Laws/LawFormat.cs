using System.Text.Json;

namespace HjbLearn.Formats.Laws;

/// <summary>What the reader and the writer of saved laws share. The format is in docs/deployment.md.</summary>
internal static class LawFormat
{
    public const string Name = "HjbLearn law";

    public const int Version = 3;

    public const string ChecksumKey = "checksum";

    /// <summary>Each normalisation has its own key, so that a release that knows only one cannot misread the other.</summary>
    public static string CoefficientsKey(bool byMean) => byMean ? "coefficientsByMean" : "coefficients";

    /// <summary>
    /// Hashes what a file says, not how it is laid out, so that another program may re-indent it, reorder its keys or change its
    /// line ends. The parser bounds the depth.
    /// </summary>
    public static string Checksum(JsonElement root)
    {
        var hash = new Fingerprint();
        Add(root);
        return hash.ToString();

        void Add(JsonElement element)
        {
            switch (element.ValueKind)
            {
                case JsonValueKind.Object:
                    foreach (JsonProperty property in element.EnumerateObject().Where(p => p.Name != ChecksumKey)
                        .OrderBy(p => p.Name, StringComparer.Ordinal))
                    {
                        hash.Add(property.Name);
                        Add(property.Value);
                    }

                    break;
                case JsonValueKind.Array:
                    hash.Add(element.GetArrayLength());
                    foreach (JsonElement item in element.EnumerateArray())
                        Add(item);
                    break;
                case JsonValueKind.Number:
                    // Adding 0 makes -0 into 0, as many programs do on reading it.
                    hash.Add(element.GetDouble() + 0.0);
                    break;
                default:
                    hash.Add(element.ValueKind == JsonValueKind.String ? element.GetString()! : element.GetRawText());
                    break;
            }
        }
    }
}
