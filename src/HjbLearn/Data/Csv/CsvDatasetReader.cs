using System.Collections.Immutable;
using System.Globalization;

namespace HjbLearn;

/// <summary>Reads a dataset from a clean CSV file.</summary>
internal static class CsvDatasetReader
{
    public static Dataset Read(string path)
    {
        string[] lines = File.ReadAllLines(path);
        string[] header = lines[0].Split(',');
        int n = Array.IndexOf(header, "V");
        return new Dataset(lines.Skip(1).Select(line => line.Split(',')).Select(cells =>
        {
            ImmutableArray<double> Block(char letter) =>
            [
                .. cells.Where((cell, i) => header[i][0] == letter && cell.Length > 0)
                    .Select(cell => double.Parse(cell, CultureInfo.InvariantCulture)),
            ];
            return new Sample(Block('x'), Block('V')[0], Block('g'), Block('h'));
        }), [], n);
    }
}
