namespace HjbLearn.Numerics.Small;

/// <summary>A size that is known when the code is compiled, so that loops over it unroll into registers.</summary>
internal interface IBlockSize
{
    static abstract int Value { get; }
}

internal struct One : IBlockSize
{
    public static int Value => 1;
}

internal struct Two : IBlockSize
{
    public static int Value => 2;
}

internal struct Three : IBlockSize
{
    public static int Value => 3;
}

internal struct Four : IBlockSize
{
    public static int Value => 4;
}

internal struct Five : IBlockSize
{
    public static int Value => 5;
}

internal struct Six : IBlockSize
{
    public static int Value => 6;
}
