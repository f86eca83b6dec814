using System.Runtime.InteropServices;

namespace HjbLearn.Benchmarks;

/// <summary>A law's C, compiled with <c>cc -O2</c> and loaded into this process, where it can take turns with others.</summary>
internal sealed unsafe class CompiledLaw : IDisposable
{
    /// <summary>In a file of its own, so that each control is a call.</summary>
    private const string Driver = """
        #include "law.h"

        void run(const double *x, double *u, int count)
        {
            for (; count > 0; count--, u += LAW_CONTROLS) {
        #ifdef LAW_PARAMETERS
                law_control(x, x + LAW_STATES, u);
                x += LAW_PARAMETERS;
        #else
                law_control(x, u);
        #endif
                x += LAW_STATES;
            }
        }
        """;

    private readonly DirectoryInfo _folder = Directory.CreateTempSubdirectory("hjblearn-c");
    private readonly nint _library;
    private readonly delegate* unmanaged<double*, double*, int, void> _run;

    /// <param name="export">Writes law.h and law.c, in double precision, to a folder.</param>
    public CompiledLaw(Action<string> export)
    {
        string In(string file) => Path.Combine(_folder.FullName, file);
        export(_folder.FullName);
        File.WriteAllText(In("run.c"), Driver);
        Baseline.Output("cc", "-std=c99", "-O2", "-shared", "-fPIC", In("law.c"), In("run.c"), "-lm", "-o", In("law.so"));
        _library = NativeLibrary.Load(In("law.so"));
        _run = (delegate* unmanaged<double*, double*, int, void>)NativeLibrary.GetExport(_library, "run");
    }

    /// <summary>Writes the controls at so many states, each followed by its parameters.</summary>
    public void Run(double[] states, double[] controls, int count)
    {
        fixed (double* x = states, u = controls)
            _run(x, u, count);
    }

    public void Dispose()
    {
        NativeLibrary.Free(_library);
        _folder.Delete(recursive: true);
    }
}
