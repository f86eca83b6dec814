using System.Numerics;
using PureHDF;
using PureHDF.VOL.Native;

namespace HjbLearn.Matlab;

/// <summary>Reads matrices from a MAT-file of version 7.3, which is HDF5 after a 512-byte header, through PureHDF.</summary>
/// <remarks>
/// PureHDF trusts the sizes and addresses in a file, so it gets only what <see cref="Hdf5Survey"/> has found sound.
/// </remarks>
internal static class Mat73Reader
{
    private static readonly string[] NumericClasses =
        ["double", "single", "int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"];

    public static MatContents Read(Stream file, string path, IReadOnlySet<string> wanted)
    {
        var survey = new Hdf5Survey(file, path);
        var contents = new MatContents([], [.. survey.Links.Keys]);
        foreach (string name in contents.Names.Where(wanted.Contains))
        {
            Hdf5Object variable = survey.Object(name);
            if (variable.IsEmpty)
            {
                contents.Arrays[name] = new MatArray(name, 0, 0, []);
                continue;
            }

            if (OtherKind(variable) is { } kind)
                throw MatArray.NotNumeric(path, name, kind);
            if (variable is { IsBigEndian: true, ElementSize: > 1 })
                throw new NotSupportedException("big-endian numbers in HDF5");

            // HDF5 stores by rows, so MATLAB lists the dimensions backwards and leaves the values in its own order.
            (int rows, int columns) = MatArray.CheckShape(path, name, [.. variable.Dimensions.Reverse()]);
            double[] values = [];
            if (rows * columns > 0)
            {
                new Hdf5Storage(survey, variable).Check();
                values = ReadValues(new Hdf5Stream(file, survey.Origin), name);
                ByteCursor.Require(values.Length == rows * columns, $"The values of {name} do not match its dimensions.");
            }

            contents.Arrays[name] = new MatArray(name, rows, columns, values, IsText: variable.MatlabClass == "char");
        }

        return contents;
    }

    private static string? OtherKind(Hdf5Object variable) => variable switch
    {
        { IsSparse: true } => "sparse",
        { MatlabClass: "cell" } => "a cell array",
        { MatlabClass: "logical" } => "logical",
        { MatlabClass: "struct" } or { MatlabClass: null, Layout: null } => "a struct",
        { MatlabClass: { } name and not "char" } when !NumericClasses.Contains(name) => $"of class {Excerpt.Of(name)}",
        { TypeClass: H5DataTypeClass.Compound } => "complex",
        { TypeClass: not (H5DataTypeClass.FixedPoint or H5DataTypeClass.FloatingPoint) } => "not numeric",
        _ => null,
    };

    private static double[] ReadValues(Stream stream, string name)
    {
        try
        {
            using NativeFile file = H5File.Open(stream, leaveOpen: true);
            IH5Dataset data = file.Dataset(name);
            bool real = data.Type.Class == H5DataTypeClass.FloatingPoint;
            return (real, signed: real || data.Type.FixedPoint.IsSigned, data.Type.Size) switch
            {
                (true, _, 8) => data.Read<double[]>(),
                (true, _, 4) => Widen<float>(data),
                (true, _, 2) => Widen<Half>(data),
                (false, true, 1) => Widen<sbyte>(data),
                (false, true, 2) => Widen<short>(data),
                (false, true, 4) => Widen<int>(data),
                (false, true, 8) => Widen<long>(data),
                (false, false, 1) => Widen<byte>(data),
                (false, false, 2) => Widen<ushort>(data),
                (false, false, 4) => Widen<uint>(data),
                (false, false, 8) => Widen<ulong>(data),
                _ => throw new InvalidDataException($"Its numbers have {data.Type.Size} bytes."),
            };
        }
        catch (Exception error) when (error.GetBaseException() is not (OutOfMemoryException or IOException))
        {
            // PureHDF reports a bad file with plain Exception, among many other types.
            throw new InvalidDataException($"{name} cannot be read ({error.GetBaseException().Message.TrimEnd('.')}).", error);
        }
    }

    private static double[] Widen<T>(IH5Dataset data)
        where T : INumber<T> => Array.ConvertAll(data.Read<T[]>(), double.CreateChecked);
}
