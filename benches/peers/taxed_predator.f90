! PAR: 1 tau1, 2 r1, 3 p1, 4 r2, 5 K2, 6 K1 (11 is AUTO's period)
subroutine func(ndim,u,icp,par,ijac,f,dfdu,dfdp)
  implicit none
  integer :: ndim,icp(*),ijac
  real(8) :: u(ndim),par(*),f(ndim),dfdu(ndim,ndim),dfdp(ndim,*)
  real(8), parameter :: al=1.5d0,be=0.8d0,d1=0.01d0,d2=0.01d0,m=0.8d0, &
                        c1=1.2d0,cc=0.49d0,a=0.05d0,ga=0.1d0
  real(8) :: x,y,e,r1,r2,k1,k2,q,h,hx,g
  x=u(1); y=u(2); e=u(3); q=par(3)-par(1); r1=par(2); r2=par(4); k2=par(5); k1=par(6)
  h=x/(a+x); g=m*(c1*q*y-cc)-ga
  f=[r1*x*(1-x/k1)-al*h*y-d1*x, y*(r2*(1-y/k2)+be*h-d2-c1*e), g*e]
  if (ijac==0) return
  hx=a/(a+x)**2
  dfdu(1,:)=[r1*(1-2*x/k1)-al*hx*y-d1, -al*h, 0d0]
  dfdu(2,:)=[be*hx*y, r2*(1-2*y/k2)+be*h-d2-c1*e, -c1*y]
  dfdu(3,:)=[0d0, m*c1*q*e, g]
  if (ijac==1) return
  dfdp(:,1:6)=0
  dfdp(3,1)=-m*c1*y*e; dfdp(1,2)=x*(1-x/k1);   dfdp(3,3)=m*c1*y*e
  dfdp(2,4)=y*(1-y/k2); dfdp(2,5)=r2*(y/k2)**2; dfdp(1,6)=r1*(x/k1)**2
end subroutine
subroutine stpnt(ndim,u,par,t)
  implicit none
  integer :: ndim
  real(8) :: u(ndim),par(*),t,b
  par(1:6)=[0.08d0,7d0,0.7d0,1d0,20d0,3d0]
  u(2)=0.615d0/(1.2d0*0.62d0); b=6.99d0*3/7
  u(1)=(b-0.05d0+sqrt((b+0.05d0)**2-4*1.5d0*u(2)*3/7))/2
  u(3)=(0.99d0-u(2)/20+0.8d0*u(1)/(0.05d0+u(1)))/1.2d0
end subroutine
subroutine bcnd; end subroutine
subroutine icnd; end subroutine
subroutine fopt; end subroutine
subroutine pvls; end subroutine
